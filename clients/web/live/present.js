// The present activity and context, in large type. An old answer is never shown as the present.

import { html } from "/static/situa/dom.js";
import { gettext, ngettext } from "../text.js";
import { asCorrected, isPaused, status } from "./status.js";
import { nameOf, write } from "./words.js";

const LATE_S = 8; // beyond the window's own length: two slow round trips

/** The result that describes the present, or null. */
export function presentResult() {
  const { recording, stalled, result, sensedAt } = status;
  if (!recording || stalled || isPaused() || !result) return null;
  const [start, end] = [result.start, result.end].map((time) => Date.parse(time) / 1000);
  return sensedAt - end <= end - start + LATE_S ? asCorrected(result) : null;
}

/** [tone, badge, large text, smaller text] */
function described(state) {
  const recording = gettext("Recording");
  if (status.stalled && (!isPaused() || state.privacy?.report_falls))
    return ["bad", gettext("Not recording"), gettext("Sensors stopped"), gettext("Keep this page open, with the screen on.")];
  if (isPaused()) {
    const falls = state.privacy?.report_falls && status.recording;
    return ["warn", gettext("Private"), gettext("Paused"), falls ? gettext("Only a fall is reported.") : gettext("Nothing is recorded, not even a fall.")];
  }
  if (!status.recording) return ["", gettext("Not recording"), gettext("Ready"), gettext("Press Start, then carry the phone as you did in training.")];
  if (status.full) return ["bad", gettext("Not recording"), gettext("No room"), gettext("Connect to the internet.")];
  const result = presentResult();
  if (!result && status.offline) return ["warn", recording, gettext("No connection"), gettext("Your movement is kept on this phone.")];
  if (!result) return ["good", recording, gettext("One moment"), status.result ? gettext("Waiting for the server.") : gettext("Sensing your movement.")];
  if (result.activity === "paused") return ["warn", gettext("Private"), gettext("Paused"), gettext("This follows your privacy choices.")];
  if (result.activity === "no_data") return ["warn", recording, gettext("No signal"), gettext("The phone sensed too little just now.")];
  return ["good", recording, nameOf(result.activity), result.context === "unknown" ? gettext("Place not known") : nameOf(result.context)];
}

export function presentPanel(state) {
  const parts = [html("p"), html("p", { class: "live-activity" }), html("p", { class: "live-context" })];
  // It is spoken already, so a screen reader leaves it alone.
  const count = html("p", { class: "live-count", "aria-live": "off" });
  const element = html("div", { class: "live-present", role: "status" }, parts, count);
  const draw = () => {
    const [tone, ...texts] = described(state);
    parts[0].className = `badge ${tone}`;
    element.toggleAttribute("data-answer", Boolean(presentResult()));
    parts.forEach((part, index) => write(part, texts[index]));
    const [{ set }, result] = [status, presentResult()];
    count.hidden = !(set && set.stream === result?.stream && set.seq === result.seq && set.activity === result.activity);
    if (set) write(count, ngettext("%(count)s repetition", "%(count)s repetitions", set.count));
  };
  return { element, draw };
}
