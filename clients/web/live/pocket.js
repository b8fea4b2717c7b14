// The screen stays on while recording, so it locks itself: a pocket must not press anything.

import { html } from "/static/situa/dom.js";
import { gettext } from "../text.js";
import { confirmed, openDialog } from "./dialogs.js";
import { noticesPanel } from "./notices.js";
import { presentPanel } from "./present.js";
import { follow, status } from "./status.js";

const IDLE_MS = 20_000;
const USES = ["click", "keydown", "scroll"];

let cover = null;

export const isLocked = () => Boolean(cover?.open);

export function lock(state) {
  if (isLocked()) return;
  const panels = [presentPanel(state), noticesPanel({ buttons: false })];
  const unlock = async () => (await confirmed(gettext("Unlock the screen?"), gettext("Yes, unlock"))) && cover.close();
  const unfollow = follow(() => (status.recording ? panels.forEach((panel) => panel.draw()) : cover?.close()));
  cover = openDialog(
    { class: "live-cover", onclose: unfollow },
    gettext("Locked for your pocket"),
    panels.map((panel) => panel.element),
    html("p", { class: "muted" }, gettext("Leave the screen on. Switching it off stops the sensors.")),
    html("button", { class: "plain", onclick: unlock }, gettext("Unlock")),
  );
}

/** From now on, locks whenever a recording is left alone. */
export function lockWhenIdle(state) {
  let timer;
  let recording = false;
  const wait = () => {
    clearTimeout(timer);
    if (recording) timer = setTimeout(due, IDLE_MS);
  };
  const due = () => {
    // The question after a fall must stay on top, and training and labelling need the screen.
    if (!document.querySelector(".live-fall") && !/^#(train|label)/.test(location.hash)) lock(state);
    wait(); // Android's back gesture unlocks without a tap
  };
  follow(() => {
    if (recording === status.recording) return;
    recording = status.recording;
    wait();
  });
  for (const use of USES) addEventListener(use, wait, true);
}
