// Hold to speak. The clip goes to Situa's own server, and is never written down here.

import { html } from "/static/situa/dom.js";
import { rest } from "/static/situa/rest.js";
import { beep, buzz } from "../cues.js";
import { refusedScreen } from "../refused.js";
import { openMicrophone } from "../sensing/microphone.js";
import { gettext } from "../text.js";

// People let go before the word is out.
const TAIL_MS = 250;
const SHORTEST_MS = 300;
const KEYS = [" ", "Enter"];

/** 16-bit mono. */
function wav(samples, rateHz) {
  const pcm = Int16Array.from(samples, (value) => Math.max(-1, Math.min(1, value)) * 32767);
  const words = (...values) => Uint32Array.from(values);
  const format = [words(16), Uint16Array.of(1, 1), words(rateHz, 2 * rateHz), Uint16Array.of(2, 16)];
  return new Blob(["RIFF", words(36 + pcm.byteLength), "WAVEfmt ", ...format, "data", words(pcm.byteLength), pcm], { type: "audio/wav" });
}

/** `onHeard({kind, name}, at)` is given the `clock()` at which the button was pressed. `tell` shows a sentence. */
export function speaker({ route, longestS, clock, onHeard, tell }) {
  let microphone;
  let held;
  let closed = false;
  const help = html("div", { hidden: true });
  const button = html("button", {
    class: "speak",
    onclick: () => microphone || switchOn(),
    onpointerdown: (event) => {
      button.setPointerCapture(event.pointerId);
      press();
    },
    onpointerup: release,
    onpointercancel: release,
    onblur: release,
    onkeydown: (event) => KEYS.includes(event.key) && !event.repeat && press(),
    onkeyup: release,
    oncontextmenu: (event) => event.preventDefault(),
  });

  function label() {
    button.classList.toggle("plain", !microphone);
    button.classList.toggle("listening", Boolean(held));
    button.textContent = held ? gettext("Listening…") : microphone ? gettext("Hold to speak") : gettext("Label by voice");
  }

  async function switchOn() {
    button.disabled = help.hidden = true;
    try {
      microphone = await openMicrophone();
      if (closed) microphone.close();
      tell(gettext("Hold the button and say one label, “sync” or “stop”."));
    } catch (error) {
      help.replaceChildren(refusedScreen(error, switchOn));
      help.hidden = false;
      help.scrollIntoView({ block: "center" });
    }
    button.disabled = false;
    label();
  }

  function press() {
    if (!microphone || held) return;
    const timer = setTimeout(release, longestS * 1000);
    held = { recording: microphone.record(), at: clock(), sinceMs: performance.now(), timer };
    buzz("tick");
    label();
  }

  async function release() {
    if (!held) return;
    const { recording, at, sinceMs, timer } = held;
    const brief = performance.now() - sinceMs < SHORTEST_MS;
    held = undefined;
    clearTimeout(timer);
    label();
    await new Promise((resolve) => setTimeout(resolve, TAIL_MS));
    const { samples, rateHz } = recording.stop();
    if (closed) return;
    if (brief) return tell(gettext("Keep the button held while you speak."));
    const form = new FormData();
    form.append("clip", wav(samples.subarray(0, longestS * rateHz), rateHz), "clip.wav");
    tell(gettext("One moment…"));
    let problem = gettext("That was not one of the labels. Say it again, or tap it.");
    try {
      const { heard } = await rest("POST", route, form);
      if (heard) return onHeard(heard, at);
    } catch (error) {
      problem = error.status ? error.message : gettext("Speech needs a connection. Tap the label instead.");
    }
    beep("problem");
    tell(problem);
  }

  label();
  return {
    button,
    help,
    close() {
      closed = true;
      microphone?.close();
    },
  };
}
