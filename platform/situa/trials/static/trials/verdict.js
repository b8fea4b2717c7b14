// The plain answer: how often the draft was right, beside the previous version, and what to do about the rest.
import { html, spoken } from "../situa/dom.js";
import { when } from "./chooser.js";
import { showMistakes } from "./mistake.js";
import { counted, hours, percent, sentence, whole } from "./words.js";

const GOOD = 0.9;
const FAIR = 0.75;
// An activity that is missed this often spoils a good total.
const WEAK = 0.7;
// With fewer windows, one more mistake moves the figure by over two points.
const FEW_WINDOWS = 50;
const MISTAKES_NAMED = 3;

export const windowsOf = (scores, label) => scores.cells.reduce((sum, cell) => sum + (cell.label === label ? cell.windows : 0), 0);
export const recall = (scores, label) =>
  (scores.cells.find((cell) => cell.label === label && cell.answer === label)?.windows ?? 0) / windowsOf(scores, label);
const names = (list) => list.map(spoken).join(", ");

function lasting({ battery }, key) {
  const lives = battery.map((own) => own[key]);
  const [least, most] = [Math.min(...lives), Math.max(...lives)];
  return most >= 48 && hours(least) !== hours(most) ? `${(least / 24).toFixed(1)} to ${hours(most)}` : [...new Set([least, most].map(hours))].join(" to ");
}

function headline(outcome) {
  const [scores, what] = outcome.activity ? [outcome.activity, "activities"] : [outcome.context, "contexts"];
  const known = scores.labels.filter((label) => !scores.strangers.includes(label));
  const weak = known.filter((label) => recall(scores, label) < WEAK);
  if (known.length < 2) return ["warn", "Not enough to judge", `The test needs at least two of the draft's ${what} to tell apart.`];
  if (scores.accuracy < FAIR) return ["bad", "Not reliable yet", "It is wrong too often to base care on."];
  if (weak.length) return ["warn", "Works in part", `It often misses ${names(weak)}.`];
  if (scores.accuracy < GOOD) return ["warn", "Works in part", "Look at its mistakes before you prescribe it."];
  if (outcome.activity && outcome.untested.length) return ["warn", "Works as far as tested", `There was nothing to test on for ${names(outcome.untested)}.`];
  if (outcome.context?.accuracy < FAIR) return ["warn", "Works in part", "It tells the activities apart, but often has the wrong context."];
  return ["good", "Works well", `It tells the ${what} apart in these recordings.`];
}

function change(now, before, version) {
  if (!now || !before) return null;
  const points = 100 * (now.accuracy - before.accuracy);
  const [kind, text] = Math.abs(points) < 0.05 ? ["", "no change"] : [points > 0 ? "good" : "bad", `now ${Math.abs(points).toFixed(1)} points ${points > 0 ? "better" : "worse"}`];
  return html(
    "p",
    { class: "small" },
    `${version}: ${percent(before.accuracy)} `,
    html("span", { class: `badge ${kind}` }, text),
  );
}

const tile = (id, label, figure, hint, beside) =>
  html(
    "div",
    { class: "tile", id },
    html("p", {}, label),
    html("p", { class: "figure" }, figure),
    html("p", { class: "muted small" }, hint),
    beside,
  );

function tiles({ draft, previous }, version) {
  const { activity, context, battery } = draft;
  return html(
    "div",
    { class: "tiles" },
    tile(
      "activity-accuracy",
      "Activity right",
      percent(activity?.accuracy),
      activity ? `of ${counted(activity.scored, "window")} of ${draft.window_s} s` : "No labelled motion to test on",
      change(activity, previous?.activity, version),
    ),
    tile(
      "context-accuracy",
      "Context right",
      percent(context?.accuracy),
      context ? `of ${counted(context.scored, "answer")}` : "No labelled surroundings to test on",
      change(context, previous?.context, version),
    ),
    battery.length > 0 &&
      tile(
        "battery-life",
        "Batteries last",
        lasting(draft, "hours_with_policy"),
        `an estimate; ${lasting(draft, "hours_without_policy")} if always fully on`,
        previous?.battery?.length > 0 && html(
          "p",
          { class: "small" },
          `${version}: ${lasting(previous, "hours_with_policy")}`,
        ),
      ),
  );
}

function cautions({ draft, previous, notes }, version) {
  const scores = draft.activity ?? draft.context;
  const strange = scores.strangers.reduce((sum, label) => sum + windowsOf(scores, label), 0);
  const right = scores.cells.reduce((sum, cell) => sum + (cell.label === cell.answer ? cell.windows : 0), 0);
  return [
    strange > 0 && `The test has ${names(scores.strangers)}, which the draft does not list. That counts as wrong.` + (strange < scores.scored ? ` On the rest it is right ${percent(right / (scores.scored - strange))} of the time.` : ""),
    scores.scored < FEW_WINDOWS && "There was little to test on, so the figures are rough. Longer recordings would make them surer.",
    previous?.error && `${version} could not be tried on these recordings. ${previous.error}`,
    previous?.activity && draft.activity && [...previous.activity.labels].sort().join("\n") !== [...draft.activity.labels].sort().join("\n") && `${version} was tested on other activities, so its figure is not like for like.`,
    ...notes,
    ...draft.warnings,
  ].filter(Boolean);
}

function commonest(scores, route) {
  const cells = scores.cells.filter((cell) => cell.label !== cell.answer && !scores.strangers.includes(cell.label)).slice(0, MISTAKES_NAMED);
  const item = (cell) =>
    html(
      "li",
      {},
      html(
        "button",
        { type: "button", class: "quiet", onclick: () => showMistakes(route, cell) },
        `${sentence(spoken(cell.label))} taken for ${spoken(cell.answer)}`,
      ),
      html("span", { class: "muted" }, `${whole(cell.windows / windowsOf(scores, cell.label))} of the time`),
    );
  return cells.length > 0 && html(
    "div",
    {},
    html("h3", {}, "Commonest mistakes"),
    html("ul", { class: "commonest" }, cells.map(item)),
  );
}

export function verdict(trial, route, version) {
  const { report } = trial;
  const [kind, title, advice] = headline(report.draft);
  const warnings = cautions(report, version);
  const method = report.held_out
    ? `With no separate recordings to test on, the last ${whole(report.held_out)} of each activity was set aside, and never learnt from. Expect less on another day.`
    : "Tested on recordings that it did not learn from.";
  return html(
    "section",
    { class: `card stack verdict ${kind}` },
    html("div", {}, html("h2", { tabindex: -1 }, title), html("p", { class: "advice" }, advice)),
    tiles(report, version),
    html("p", { class: "muted small" }, `Tried on ${trial.tried_on}, ${when(trial.created_at)}. ${method}`),
    commonest(report.draft.activity ?? report.draft.context, route),
    warnings.length > 0 && html(
      "div",
      { class: "notice warning" },
      html("strong", {}, "Worth knowing"),
      html("ul", {}, warnings.map((text) => html("li", {}, text))),
    ),
  );
}
