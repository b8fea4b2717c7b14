// What training shows before, between and after its recordings.

import { html, spoken } from "/static/situa/dom.js";
import { gettext, ngettext } from "../text.js";
import { clockText, enoughS, lengthS } from "./recorder.js";

export const button = (text, onclick, kind) => html("button", { class: kind, onclick }, text);
export const liveLink = (kind) => html("a", { class: `button ${kind ?? ""}`, href: "#live" }, gettext("Go to live mode"));
export const heading = (text) => html("h1", { tabindex: -1 }, text);
export const paragraph = (text, kind) => html("p", { class: kind }, text);
const nameOf = (step) => spoken(step.activity ?? step.context);

export function welcome(steps, { prescription, sensor }, begin) {
  const { model } = prescription;
  const ready = Boolean(model?.activities.length);
  const count = steps.length;
  return [
    heading(gettext("Teach Situa how you move")),
    ready && paragraph(gettext("You can use live mode already. Training helps it to know you better."), "notice"),
    paragraph(ngettext("There is %(count)s step to record.", "There are %(count)s steps to record.", count)),
    html("ul", { class: "card train-names" }, steps.map((step) => html("li", {}, nameOf(step)))),
    sensor && paragraph(gettext("Wear the phone here, always the same way round: %(place)s.", { place: spoken(sensor) })),
    paragraph(gettext("Turn the sound up and leave the screen on. You can stop between steps and carry on later.")),
    button(gettext("Begin training"), begin),
    ready && liveLink("plain"),
  ];
}

export function instruction(step, steps, scenario, { start, skip }) {
  const own = Object.hasOwn(scenario.instructions ?? {}, step.activity) && scenario.instructions[step.activity];
  const usual = step.activity ? gettext("Do this as you usually do.") : gettext("Stay in this place, and carry on as usual.");
  const { purpose } = scenario.contexts[step.context];
  const several = Object.keys(scenario.contexts).length > 1;
  const [count, seconds] = [lengthS(step) / 60, enoughS(scenario)];
  return [
    paragraph(gettext("Step %(step)s of %(steps)s", { step: steps.indexOf(step) + 1, steps: steps.length }), "muted"),
    heading(nameOf(step)),
    several && step.activity && paragraph(gettext("Where: %(place)s", { place: spoken(step.context) }), "train-lead"),
    html("div", { class: "card stack" }, paragraph(own || usual, "train-lead"), purpose ? paragraph(purpose, "muted") : null),
    paragraph(
      ngettext(
        "It takes %(count)s minute, from the starting beep to the closing beep. You may finish after %(seconds)s seconds.",
        "It takes %(count)s minutes, from the starting beep to the closing beep. You may finish after %(seconds)s seconds.",
        count,
        { seconds },
      ),
    ),
    step.activity && paragraph(gettext("Skip anything that feels unsafe."), "muted"),
    button(gettext("Start recording"), start),
    button(gettext("Skip this step"), skip, "plain"),
  ];
}

export function verdict(step, { seconds, problem }, { keep, again, skip }) {
  const redo = (kind) => button(gettext("Record it again"), again, kind);
  if (!problem) {
    const kept = gettext("Well done. %(time)s was recorded.", { time: clockText(seconds) });
    return [heading(nameOf(step)), paragraph(kept, "notice"), button(gettext("Keep it"), keep), redo("plain")];
  }
  const trouble = {
    still: gettext("The phone lay still, as if on a table. Wear it while you record."),
    patchy: gettext("The phone missed part of that. Leave the screen on, with this page showing."),
    missing: gettext("The phone sent too little motion to keep. Leave the screen on, with this page showing."),
  };
  return [
    heading(nameOf(step)),
    paragraph(trouble[problem], "notice warning"),
    redo(),
    problem === "missing" ? button(gettext("Skip this step"), skip, "plain") : button(gettext("Keep it anyway"), keep, "plain"),
  ];
}

/** A list of things that can each be recorded. A row is `{name, detail, action, record}`. */
export function recordable(rows) {
  const row = ({ name, detail, action, record }) => {
    const label = `${action}: ${name}`;
    const text = html("div", {}, html("strong", {}, name), detail.map((line) => html("div", { class: "muted" }, line)));
    return html("li", {}, text, html("button", { class: "plain", "aria-label": label, onclick: record }, action));
  };
  return html("ul", { class: "card train-list" }, rows.map(row));
}

export function summary(steps, error, { redo, send }) {
  const any = steps.some((step) => step.seconds);
  const row = (step) => ({
    name: nameOf(step),
    detail: [step.seconds ? clockText(step.seconds) : gettext("Skipped")],
    action: step.seconds ? gettext("Redo") : gettext("Record"),
    record: () => redo(step),
  });
  return [
    heading(any ? gettext("Ready to learn") : gettext("Nothing is recorded yet")),
    error && html("p", { class: "notice error", role: "alert" }, gettext("Training did not finish. %(reason)s", { reason: error })),
    any && button(gettext("Finish training"), send),
    recordable(steps.map(row)),
  ];
}

/** `update` takes what `sendCourse` reports. */
export function sending() {
  const status = html("p", { role: "status" });
  const progress = html("progress", { "aria-label": gettext("Progress") });
  const update = (state) => {
    const texts = {
      sending: gettext("Sending your recordings…"),
      waiting: gettext("The server cannot be reached. Your recordings are safe on this phone, and it will keep trying."),
    };
    const text = texts[state] ?? gettext("Learning how you move…");
    if (status.textContent !== text) status.textContent = text;
    if (state.progress) progress.value = state.progress;
    else progress.removeAttribute("value");
  };
  return { parts: [heading(gettext("Training")), progress, status], update };
}
