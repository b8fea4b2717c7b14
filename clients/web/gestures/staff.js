// The same screen on a page for staff, which has no phone shell to route for it.

import { given, html } from "/static/situa/dom.js";
import { show } from "./screen.js";

const place = document.getElementById("gestures");
let leaving;

function route() {
  const screen = html("div", { tabindex: -1 });
  leaving = Promise.resolve(leaving).then((leave) => {
    leave?.();
    place.replaceChildren(screen);
    if (location.hash) screen.focus({ preventScroll: true });
    return show(screen, given("gestures-setting"));
  });
}

addEventListener("hashchange", route);
route();
