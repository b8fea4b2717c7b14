// What is on this phone and not yet on the server.

import { html } from "/static/situa/dom.js";
import { follow, status } from "./live/status.js";
import { store } from "./store.js";
import { gettext } from "./text.js";

const holds = async (name, isUnsent) => (await store(name).all()).some(([, value]) => isUnsent(value));

/** A notice for each kind, which leads to the screen that sends it. */
export async function unsent() {
  const kinds = [
    // While recording, each window waits for a moment.
    [(!status.recording || status.offline) && (await store("windows").count()), "#live", gettext("Some of your activity has not been sent. It goes as soon as Situa can be reached.")],
    [await holds("training", (take) => take.seconds), "#train", gettext("Some training has not been sent. Open Train to finish it.")],
    [await holds("labels", (session) => session.sent < session.revision), "#label", gettext("Some labels have not been sent. They go as soon as Situa can be reached.")],
  ];
  return kinds.filter(([waits]) => waits).map(([, href, text]) => html("p", { class: "notice warning" }, html("a", { href }, text)));
}

/** Calls `draw(notices)` now, and whenever they may have changed. Gives a function that stops it. */
export function followUnsent(draw) {
  let drawn;
  let drawing = Promise.resolve();
  return follow(() => {
    if (drawn === (drawn = [status.waiting > 0, status.labelsWaiting, status.recording, status.offline].join())) return;
    drawing = drawing.then(unsent).then(draw);
  });
}
