// A finished trial: the verdict, then the detail, folded.
import { html, spoken } from "../situa/dom.js";
import { features } from "./features.js";
import { matrix } from "./matrix.js";
import { verdict } from "./verdict.js";
import { hours, meter, row, table, whole } from "./words.js";

const note = (text) => html("p", { class: "muted" }, text);

function fold(title, hint, ...content) {
  const summary = html("summary", {}, html("span", {}, title), html("span", { class: "muted" }, hint));
  return html("details", { class: "card fold" }, summary, html("div", { class: "stack" }, content));
}

function members({ members: seats, contexts }, name) {
  if (!seats.some((seat) => seat.weight != null)) return html(
    "p",
    { class: "empty" },
    "No member had anything to learn from. Add surroundings from at least two contexts.",
  );
  const cells = (seat) =>
    seat.weight == null
      ? [html("td", { colspan: contexts.length + 2, class: "muted" }, "had nothing to learn from")]
      : [meter(seat.weight), whole(seat.accuracy), ...seat.weights.map(whole)];
  const headings = ["Member", "Weight", "Right alone", ...contexts.map((context) => `Weight for ${spoken(context)}`)];
  return table(`Members of ${name}`, headings, seats.map((seat) => row(spoken(seat.name), cells(seat))));
}

function needs({ needs: rows, sensors }, name) {
  function mark(need, sensor) {
    const on = need.sensors.find((own) => own.name === sensor);
    return on ? html(
      "span",
      { class: "badge good" },
      on.rate_hz ? `✓ ${Math.round(on.rate_hz)} Hz` : "✓ on",
    ) : html("span", { class: "muted" }, "off");
  }
  const cells = (need) => [...sensors.map((sensor) => mark(need, sensor)), need.accuracy == null ? "–" : `${whole(need.accuracy)} (${whole(need.accuracy_with_all)})`];
  return table(
    `Sensors of ${name}`,
    ["Context", ...sensors.map(spoken), "Right (if all on)"],
    rows.map((need) => row(spoken(need.context), cells(need))),
  );
}

function battery({ battery: rows }, name) {
  const cells = (own) => [meter(own.on_share), hours(own.hours_with_policy), hours(own.hours_without_policy)];
  return table(
    `Batteries of ${name}`,
    ["Sensor", "Time on", "Lasts", "If always fully on"],
    rows.map((own) => row(spoken(own.sensor), cells(own))),
  );
}

export function result(trial, route) {
  const { draft, previous, spreads } = trial.report;
  const version = `Version ${trial.previous_version}`;
  const versions = [["This draft", draft], ...(previous && !previous.error ? [[version, previous]] : [])];
  const beside = (draw, kind = "") =>
    html(
      "div",
      { class: `beside ${kind}` },
      versions.map(([name, outcome]) => html(
        "div",
        {},
        versions.length > 1 && html("h3", {}, name),
        draw(outcome, name),
      )),
    );
  const confusions = (kind, title) =>
    draft[kind] &&
    fold(
      title,
      "What was taken for what",
      note(
        "Each row is what really happened, and each column what Situa answered. Choose an underlined number to see the signal and the reason.",
      ),
      beside((outcome, name) => (outcome[kind] ? matrix(outcome[kind], route, `${title} of ${name}`) : note(
        "Nothing was tested.",
      )), "snug"),
    );
  return [
    trial.outdated && html(
      "p",
      { class: "notice info" },
      "The draft has changed since this trial. Run it again to see how it does now.",
    ),
    verdict(trial, route, version),
    confusions("activity", "Activity mistakes"),
    confusions("context", "Context mistakes"),
    spreads && fold("Features", "What tells the activities apart", features(spreads, versions)),
    fold(
      "Committee",
      "What tells the contexts apart",
      note(
        "Each member judges the context from one kind of evidence. The more often it was right in training, the more its vote weighs: from 0% for a guess to 100% for a member that is never wrong.",
      ),
      beside(members),
    ),
    draft.sensors.length > 0 && fold(
      "Sensors needed",
      "Which can be off in each context",
      note(
        "Found in training. A sensor marked off can sleep in that context, and the others can slow to the rate shown.",
      ),
      beside(needs),
    ),
    draft.battery.length > 0 && fold(
      "Battery life",
      "With unneeded sensors off",
      note("An estimate from a power model, not a measurement. It assumes a day spent like the test recordings."),
      beside(battery),
    ),
  ].filter(Boolean);
}
