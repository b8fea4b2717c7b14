// What is on this phone and not yet on the server.

import { html } from "/static/situa/dom.js";
import { store } from "./store.js";
import { gettext } from "./text.js";

/** A notice for each kind, which leads to the screen that sends it. */
export async function unsent() {
  const kinds = [
    ["windows", "#live", gettext("Some of your activity has not been sent. Open Live to send it.")],
    ["training", "#train", gettext("Some training has not been sent. Open Train to finish it.")],
    ["labels", "#label", gettext("Some labels have not been sent. Open Label to send them.")],
  ];
  const notices = [];
  for (const [name, href, text] of kinds) {
    if ((await store(name).keys()).length) notices.push(html("p", { class: "notice warning" }, html("a", { href }, text)));
  }
  return notices;
}
