// The Start and Stop button, and the motion between them.

import { html } from "/static/situa/dom.js";
import { keepAwake } from "../awake.js";
import { beep } from "../cues.js";
import { refusedScreen } from "../refused.js";
import { openMotion, RATE_HZ } from "../sensing/motion.js";
import { Refused } from "../sensing/refused.js";
import { gettext } from "../text.js";

// The most that the server takes at once.
export const MOST_SAMPLES = 60 * RATE_HZ;

/** What the server is sent for samples that may hold several gestures. */
export const stream = (samples) => ({ acceleration_g: samples, rate_hz: RATE_HZ, split: true });

/** `ready()` may refuse a start. `onHole()` comes before a sample that does not follow the last. */
export function capture({ ready = () => true, onSample, onHole, onStop }) {
  const help = html("div");
  const button = html("button", { class: "capture", type: "button", onclick: () => (close ? stop() : start()) }, gettext("Start"));
  let close;
  let left = false;

  async function start() {
    if (!ready()) return;
    help.replaceChildren();
    button.disabled = true;
    let last;
    try {
      const motion = await openMotion((t, ...g) => {
        if (t - last > 1.5 / RATE_HZ) onHole();
        last = t;
        onSample(g.map((value) => Math.round(value * 1e4) / 1e4));
      });
      if (left) return motion.close();
      const release = keepAwake();
      close = () => (motion.close(), release());
      button.textContent = gettext("Stop");
      button.classList.add("running");
      beep("start");
    } catch (error) {
      if (!(error instanceof Refused)) throw error;
      help.append(refusedScreen(error));
    } finally {
      button.disabled = false;
    }
  }

  function stop() {
    if (!close) return;
    close();
    close = null;
    button.textContent = gettext("Start");
    button.classList.remove("running");
    onStop();
  }

  function leave() {
    left = true;
    close?.();
  }

  return { element: html("div", { class: "stack" }, button, help), stop, leave };
}
