// Goals as sentences to fill in, and alert rules. The workbench and a patient's page share them.
//
// A plan is { goals, alerts }, as in a scenario. `change(edit, typingIn)` applies `edit` to it, and draws
// these again unless a field is being typed in.

import { given, html, spoken } from "../situa/dom.js";

const { rules, most } = given("goal-choices");
const UNITS = [["minutes", "minutes"], ["steps", "steps"], ["repetitions", "repetitions"], ["sit_to_stands", "sit-to-stands"]];
const FIRST_MINUTES = 30;

// An empty field is kept as "", which the server refuses. As null, it would switch a rule off unseen.
const number = (key, label, value, set, change, more) =>
  html("input", {
    type: "number", step: "any", min: 0, required: true, "data-key": key, "aria-label": label, value, ...more,
    oninput: ({ target }) => change((plan) => set(plan, Number.isFinite(target.valueAsNumber) ? target.valueAsNumber : ""), key),
  });

function watchedIn(contexts, context) {
  return [...new Set(contexts.filter((own) => !context || own.name === context).flatMap((own) => own.activities))];
}

function meaningOfRepetitions(contexts, { activity, context }) {
  const places = contexts.filter((own) => (!context || own.name === context) && own.activities.includes(activity));
  const others = places.filter((own) => !own.counts).map((own) => spoken(own.name));
  const counted = "Each repetition is counted, once training has found them in this activity.";
  const bouts = "one each time the activity is taken up. A set of ten push-ups is one.";
  if (others.length === places.length) return `Repetitions are not counted here, so this is ${bouts}`;
  return others.length ? `${counted} But in ${others.join(", ")} it is ${bouts}` : counted;
}

function sentence(goal, index, contexts, change) {
  const { amount, unit = "minutes", activity, context, per = "day" } = goal;
  const title = `Goal ${index + 1}`;
  const watched = watchedIn(contexts, context);
  const set = (field) => (plan, to) => {
    const own = Object.assign(plan.goals[index], { [field]: to });
    if (field !== "unit") return;
    if (to === "sit_to_stands") own.activity = null;
    else if (to !== "steps") own.activity ??= watched[0] ?? null;
  };
  const choice = (field, label, value, options) => {
    const all = options.some(([own]) => own === value) ? options : [[value, spoken(value) || "choose…"], ...options];
    const onchange = ({ target }) => change((plan) => set(field)(plan, target.value || null));
    const attributes = { "data-key": `goal ${index} ${field}`, "aria-label": `${title}: ${label}`, value, onchange };
    return html("select", attributes, all.map(([own, text]) => html("option", { value: own }, text)));
  };
  const named = (names, before) => names.map((name) => [name, `${before} ${spoken(name)}`]);
  const remove = () => change((plan) => plan.goals.splice(index, 1));
  return html(
    "div",
    { class: "goal-fields", role: "group", "aria-label": title },
    number(`goal ${index} amount`, `${title}: how many`, amount, set("amount"), change),
    choice("unit", "of what", unit, UNITS),
    unit !== "sit_to_stands" && choice("activity", "activity", activity ?? "", [...(unit === "steps" ? [["", "of any activity"]] : []), ...named(watched, "of")]),
    choice("context", "context", context ?? "", [["", "anywhere"], ...named(contexts.map((own) => own.name), "in")]),
    choice("per", "how often", per, [["day", "a day"], ["week", "a week"]]),
    html("button", { type: "button", class: "quiet danger", "data-key": `goal ${index} remove`, "aria-label": `Remove goal ${index + 1}`, title: "Remove", onclick: remove }, "✕"),
    unit === "repetitions" && html("p", { class: "muted small" }, meaningOfRepetitions(contexts, goal)),
  );
}

/** `contexts` are [{ name, activities, counts }], where `counts` says whether its model counts repetitions. */
export function goalFields({ goals = [] }, contexts, change) {
  const watched = watchedIn(contexts);
  if (!watched.length && !goals.length) return html("p", { class: "empty" }, "Goals can be set once the scenario watches an activity.");
  const activity = watched.find((own) => /walk/i.test(own)) ?? watched[0];
  const onclick = () => change((plan) => (plan.goals ??= []).push({ amount: FIRST_MINUTES, activity }));
  const add = html("button", { type: "button", class: "plain", "data-key": "add goal", disabled: goals.length >= most, onclick }, "Add a goal");
  return [goals.map((own, index) => sentence(own, index, contexts, change)), html("div", {}, add)];
}

/** `scenarios` are the scenario's rules, where the plan is one patient's. */
export function ruleFields({ alerts = {} }, change, scenarios = null) {
  const rows = rules.map(({ name, label, unit, optional, usual }) => {
    const value = name in alerts ? alerts[name] : usual;
    const on = value !== null && value !== false;
    const set = (plan, to) => ((plan.alerts ??= {})[name] = to);
    const onchange = ({ target }) => change((plan) => set(plan, unit ? (target.checked ? (scenarios?.[name] ?? usual) : null) : target.checked));
    const theirs = scenarios && scenarios[name] !== value && (scenarios[name] ? (unit ? `${scenarios[name]} ${unit}` : "on") : "off");
    return html(
      "div",
      { class: "rule" },
      optional ? html("label", { class: "box" }, html("input", { type: "checkbox", "data-key": `rule ${name}`, checked: on, onchange }), label) : html("span", {}, label),
      unit && [number(`limit ${name}`, `${label}, in ${unit}`, value ?? "", set, change, { disabled: !on, min: 1 }), html("span", { class: "muted" }, unit)],
      theirs && html("span", { class: "muted small" }, `In the scenario: ${theirs}`),
    );
  });
  return html("div", { class: "rules" }, rows);
}
