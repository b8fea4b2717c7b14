// Records one step: a countdown, then the activity. Signals tell the patient, who cannot see the screen.

import { html, spoken } from "/static/situa/dom.js";
import { keepAwake } from "../awake.js";
import { beep, buzz, say } from "../cues.js";
import { confirmed } from "../live/dialogs.js";
import { localTime, now } from "../sensing/clock.js";
import { openMotion, RATE_HZ } from "../sensing/motion.js";
import { CLIP_S, watchSurroundings } from "../sensing/surroundings.js";
import { gettext } from "../text.js";
import { judge } from "./quality.js";

const COUNTDOWN_S = 10; // to put the phone away with one hand
const TICKS_S = 3;
// Past three minutes, more of an activity helps little. A place needs a dozen clips.
const [ACTIVITY_S, PLACE_S] = [180, 60];
const [ENOUGH_S, ENOUGH_WINDOWS] = [20, 4];
// The sensor has stopped, as when the screen is locked. The patient should not carry on for nothing.
const SILENCE_S = 15;
const OBSERVE_EVERY_S = 5;
const LOOK_EVERY_MS = 200;

export const lengthS = (step) => (step.activity ? ACTIVITY_S : PLACE_S);
export const enoughS = (scenario) => Math.max(ENOUGH_S, ENOUGH_WINDOWS * scenario.window_s);
export const clockText = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

/** Call it from a tap. Gives `{samples, observations, seconds, problem}`, or null if cancelled. Throws Refused. */
export async function recordStep(step, { scenario, sources, main, signal }) {
  const [samples, observations, closers] = [[], [], [keepAwake()]];
  try {
    if (step.activity) closers.push((await openMotion((...sample) => samples.push(sample))).close);
    const watching = { ...sources, everyS: OBSERVE_EVERY_S };
    closers.push((await watchSurroundings(watching, (seen) => observations.push(seen))).close);
    const span = signal.aborted ? null : await run(step, samples, enoughS(scenario), main, signal);
    return span && takeOf(step, samples, observations, { ...span, windowS: scenario.window_s });
  } finally {
    closers.forEach((close) => close());
  }
}

function takeOf(step, recorded, observed, span) {
  const { samples, problem } = step.activity ? judge(recorded, span) : { samples: [], problem: null };
  const [firstS, lastS] = samples.length ? [samples[0][0], samples.at(-1)[0]] : [span.startS, span.endS];
  // A clip that began sooner holds our own signals, or the rustle of the pocket.
  const heard = observed.filter(({ t }) => t >= firstS + CLIP_S + TICKS_S && t <= lastS);
  return {
    samples,
    observations: heard.length ? heard : [{ time: localTime(firstS) }],
    seconds: step.activity ? samples.length / RATE_HZ : lastS - firstS,
    problem,
  };
}

/** The dialog is modal so that a pocket cannot press the page's links, and its own buttons take a second tap. */
function run(step, samples, leastS, main, signal) {
  const name = spoken(step.activity ?? step.context);
  const [startS, fullS] = [now() + COUNTDOWN_S, lengthS(step)];
  const doing = html("p", { role: "status" }, gettext("Put the phone in its place. Begin at the starting beep."));
  const left = html("p", { class: "train-clock", role: "timer" });
  const progress = html("progress", { max: fullS, value: 0, "aria-label": gettext("Recorded so far") });
  const finish = html("button", { disabled: true }, gettext("Finish now"));
  const cancel = html("button", { class: "quiet" }, gettext("Cancel"));
  const dialog = html("dialog", { class: "train-recording", "aria-label": name }, html("h1", {}, name));
  dialog.append(doing, left, progress, finish, cancel);
  dialog.tabIndex = -1;
  main.append(dialog);
  dialog.showModal();
  dialog.focus();

  return new Promise((resolve) => {
    let countedS = Infinity;
    const timer = setInterval(look, LOOK_EVERY_MS);
    const end = (span) => {
      clearInterval(timer);
      dialog.remove();
      resolve(span);
    };
    const spanSoFar = (early) => ({ startS, endS: Math.min(now(), startS + fullS), early });

    function look() {
      const doneS = now() - startS;
      const toGoS = Math.max(0, Math.ceil(-doneS));
      if (toGoS < countedS) {
        countedS = toGoS;
        if (toGoS === 0) {
          doing.textContent = gettext("Recording. Keep going until the closing beep.");
          announce("start", gettext("Begin: %(name)s.", { name }));
        } else if (toGoS <= TICKS_S) beep("tick");
      }
      left.textContent = toGoS ? toGoS : clockText(Math.max(0, Math.ceil(fullS - doneS)));
      progress.value = Math.max(0, doneS);
      finish.disabled = doneS < leastS;
      if (doneS >= fullS) end(spanSoFar(false));
      else if (step.activity && now() - Math.max(startS, samples.at(-1)?.[0] ?? 0) > SILENCE_S) {
        end({ startS, endS: startS + fullS, early: false });
      }
    }

    finish.addEventListener("click", async () => {
      const span = spanSoFar(true); // the activity ended at the first tap
      if (await confirmed(gettext("Finish this step now?"), gettext("Yes, finish"))) end(span);
    });
    cancel.addEventListener("click", async () => {
      if (await confirmed(gettext("Throw this recording away?"), gettext("Yes, throw it away"))) end(null);
    });
    dialog.addEventListener("close", () => end(null));
    signal.addEventListener("abort", () => end(null));
    look();
  });
}

export function announce(kind, text) {
  beep(kind);
  buzz(kind);
  say(text);
}
