// Counts a set's repetitions as the answers come, and says each new count aloud.

import { html } from "/static/situa/dom.js";
import { say } from "../cues.js";
import { state } from "../state.js";
import { gettext } from "../text.js";
import { presentResult } from "./present.js";
import { status, update } from "./status.js";
import { numberOf } from "./words.js";

const BREAK_MS = 10_000; // a longer one ends a set, as it does on the dashboard

const counts = ({ model, contexts }) => Object.values(contexts).some((own) => (own.model ?? model).classifier === "templates");

/** Call once `message` is the status's result. One that is late or repeated still counts, but in silence. */
export function count(message) {
  const { stream, seq, activity, repetitions } = message;
  const set = status.set?.stream === stream ? status.set : null;
  if (typeof repetitions !== "number" || seq <= set?.seq) return;
  const goesOn = set?.activity === activity && Date.parse(message.start) - set.endedAt <= BREAK_MS;
  if (!goesOn && !repetitions) return;
  const total = repetitions + (goesOn ? set.count : 0);
  update({ set: { stream, seq, activity, count: total, endedAt: Date.parse(message.end) } });
  const asking = document.querySelector(".live-fall"); // speech would cut off the question after a fall
  // Once the next window is complete, this count is behind the patient's own.
  const [start, end] = [message.start, message.end].map((time) => Date.parse(time) / 1000);
  const timely = !message.repeat && presentResult() && status.sensedAt - end < end - start;
  if (repetitions && timely && state.countsAloud && !asking) say(numberOf(total));
}

/** Call from a tap: Safari lets a page speak only after it has done so in one. */
export function wakeVoice() {
  if (state.countsAloud && counts(state.prescription.scenario.document)) say("");
}

/** Nothing, unless the scenario counts and the phone can speak. */
export function voiceButton() {
  if (!globalThis.speechSynthesis || !state.prescription || !counts(state.prescription.scenario.document)) return null;
  const label = () => (state.countsAloud ? gettext("Count silently") : gettext("Count aloud"));
  const onclick = ({ target }) => {
    state.countAloud(!state.countsAloud);
    target.textContent = label();
    say(state.countsAloud ? gettext("Counting aloud") : "");
  };
  return html("button", { class: "plain voice", onclick }, label());
}
