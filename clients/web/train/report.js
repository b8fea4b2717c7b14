// How well the model tells the activities apart, and what to record again.

import { html, spoken } from "/static/situa/dom.js";
import { gettext, locale } from "../text.js";
import { button, heading, liveLink, paragraph, recordable } from "./steps.js";

// As in the training report: a mix-up is worth a word from this share of an activity's windows.
const OFTEN = 0.15;

const percent = (share) => new Intl.NumberFormat(locale, { style: "percent" }).format(share);

/** `report` is null if the model in use was not trained from this phone. `record` takes `{activities, contexts}`. */
export function results(report, { scenario, to_train: left }, record) {
  const { contexts } = scenario.document;
  const activities = [...new Set(Object.values(contexts).flatMap((context) => context.activities))];
  const places = Object.keys(contexts).length > 1 ? Object.keys(contexts) : [];
  const wanted = activities.filter((name) => left.activities.includes(name) || report?.needs_more_data.includes(name));
  const row = (name, untrained, detail, what) => ({
    name: spoken(name),
    detail: untrained ? [gettext("Not recorded yet")] : detail,
    action: untrained ? gettext("Record") : gettext("Redo"),
    record: () => record({ activities: [], contexts: [], ...what }),
  });
  const activityRow = (name) => row(name, left.activities.includes(name), findings(name, report), { activities: [name] });
  const placeRow = (name) => row(name, left.contexts.includes(name), [], { contexts: [name] });
  return [
    heading(report ? gettext("How well it knows you") : gettext("Training is done")),
    report?.accuracy != null && overall(report.accuracy),
    liveLink(),
    advice([...wanted, ...left.contexts], () => record({ activities: wanted, contexts: left.contexts })),
    activities.length > 0 && [html("h2", {}, gettext("Activities")), recordable(activities.map(activityRow))],
    places.length > 0 && [html("h2", {}, gettext("Places")), recordable(places.map(placeRow))],
  ];
}

function overall(accuracy) {
  return html(
    "div",
    { class: "card stack" },
    paragraph(gettext("%(share)s right", { share: percent(accuracy) }), "figure"),
    paragraph(gettext("Tried on parts of your recordings that it had not learnt from. Daily life will be harder."), "muted"),
  );
}

function advice(names, record) {
  if (!names.length) return null;
  const list = new Intl.ListFormat(locale).format(names.map(spoken));
  return html(
    "div",
    { class: "notice warning stack" },
    paragraph(gettext("It would do better with a full recording of %(names)s.", { names: list })),
    button(gettext("Record these"), record, "plain"),
  );
}

function findings(name, report) {
  const accuracy = report?.activities[name]?.accuracy;
  if (accuracy == null) return [];
  const mixUp = report.confusions.find(({ label, answer, share }) => label === name && answer !== "unknown" && share >= OFTEN);
  const lines = [gettext("%(share)s right", { share: percent(accuracy) })];
  return mixUp ? [...lines, gettext("Sometimes taken for %(name)s", { name: spoken(mixUp.answer) })] : lines;
}
