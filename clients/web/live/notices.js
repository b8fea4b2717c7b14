// Whatever the patient should know about the recording, the most urgent first.

import { html } from "/static/situa/dom.js";
import { refusedScreen } from "../refused.js";
import { gettext } from "../text.js";
import { openDialog } from "./dialogs.js";
import { answerFalls } from "./falls.js";
import { LIMIT_S } from "./spool.js";
import { isPaused, status, update } from "./status.js";
import { observe } from "./surroundings.js";
import { lengthOf, momentOf } from "./words.js";

const dismissal = (changes) => [gettext("OK"), () => update(changes)];

function* helpNotices({ times, answer, sent, problem }) {
  const done = dismissal({ help: null });
  if (problem) yield ["error", problem, done];
  else if (answer === "needs_help" && !sent)
    yield ["error", gettext("Your call for help has not been sent yet. Situa keeps trying. Call for help another way too.")];
  else if (answer === "needs_help")
    yield ["error", gettext("Your call for help was sent to your care team. They may not see it at once: if you are hurt, call your emergency number."), done];
  else {
    const text = sent ? gettext("Your care team has your answer: you are all right.") : gettext("Your answer will be sent when there is a connection.");
    yield ["info", text, done, [gettext("I need help after all"), () => answerFalls(times, "needs_help")]];
  }
}

/** Each is [kind, text, ...buttons], and a button is [label, action]. */
function* notices() {
  const { help, recording, gap, interruptedAt } = status;
  if (help) yield* helpNotices(help);
  if (status.signedOut)
    yield ["error", gettext("You are signed out, so nothing is recorded. What was not sent is kept until you sign in again."), [gettext("Sign in"), () => location.reload()]];
  if (status.problem) yield ["error", status.problem, dismissal({ problem: "" })];
  if (status.held) yield ["warning", status.held];
  if (status.full)
    yield ["error", gettext("This phone has no room for more movement. It keeps at most %(length)s until that is sent.", { length: lengthOf(LIMIT_S) })];
  if (status.offline && recording && !isPaused()) yield ["warning", gettext("Until the connection is back, your care team cannot be told of a fall.")];
  else if (status.offline && status.waiting) yield ["warning", gettext("No connection. What was recorded is kept, and is sent when this page is open and connected.")];
  if (gap) {
    const values = { length: lengthOf(gap[1] - gap[0]), time: momentOf(gap[0] * 1000) };
    yield ["warning", gettext("The sensors stopped for %(length)s at %(time)s, so that time is a gap. Keep this page open, with the screen on.", values), dismissal({ gap: null })];
  }
  if (interruptedAt) yield ["warning", gettext("Recording stopped at %(time)s, when this page was closed. Press Start to go on.", { time: momentOf(interruptedAt * 1000) })];
}

/** Lasting, and not urgent. */
export function* refusals() {
  if (!status.recording || isPaused()) return;
  for (const refusal of status.refused) {
    const text =
      refusal.what === "microphone"
        ? gettext("Situa cannot use the microphone, so it may not know where you are. Movement is still recorded.")
        : gettext("Situa cannot use your location, so it may not know where you are. Movement is still recorded.");
    yield ["info", text, [gettext("How to allow it"), () => explain(refusal)]];
  }
}

function explain(refusal) {
  const retry = () => {
    dialog.close();
    observe(null); // the recorder opens them again
    update({ refused: [] });
  };
  const close = html("button", { class: "quiet", onclick: () => dialog.close() }, gettext("Close"));
  const dialog = openDialog({}, gettext("How to allow it"), refusedScreen(refusal, retry), close);
}

export function noticesPanel({ buttons, source = notices }) {
  const element = html("div", { class: "stack live-notices", "aria-live": "polite" });
  const button = ([label, onclick]) => html("button", { class: "plain", onclick }, label);
  let shown;
  const draw = () => {
    const all = [...source()];
    if (shown === (shown = JSON.stringify(all))) return;
    element.replaceChildren(
      ...all.map(([kind, text, ...actions]) =>
        html("div", { class: `notice stack ${kind}` }, html("p", {}, text), buttons && actions.length > 0 && html("div", { class: "row" }, actions.map(button))),
      ),
    );
  };
  return { element, draw };
}
