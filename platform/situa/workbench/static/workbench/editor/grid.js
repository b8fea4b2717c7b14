// Contexts down the side, activities along the top, and a tick where one is watched in the other.

import { given, html } from "../../situa/dom.js";
import { draft } from "../draft.js";
import { addActivity, addContext, goalsNaming, nameProblem, removeActivity, removeContext, renameActivity, renameContext, toggled } from "./names.js";
import { adder, part, ticked } from "./parts.js";

const choices = given("choices");
const usualInstructions = new Map(choices.activities);
const names = (list) => list.map((own) => own.name);
const breakable = (name) => html("span", {}, name.split(/(?<=_)/).map((word) => [word, html("wbr")]));

function editName({ title, name, others, purpose, goals, save, remove }) {
  const input = html("input", { value: name, maxlength: 100, autocomplete: "off" });
  const why = purpose !== undefined && html("textarea", { rows: 2, maxlength: 2000, value: purpose });
  const trouble = html("p", { class: "problem", role: "alert" });
  const finish = (edit) => {
    dialog.close(); // first, so that focus is back in the grid when that is drawn again
    if (edit) draft.change(edit);
  };
  const onsubmit = (event) => {
    event.preventDefault();
    const typed = input.value.trim().normalize();
    trouble.textContent = nameProblem(typed, others) ?? "";
    if (!trouble.textContent) finish((sheet) => save(sheet, typed, why.value));
  };
  const dialog = html(
    "dialog",
    { "aria-label": title, onclose: () => dialog.remove() },
    html(
      "form",
      { class: "stack", onsubmit },
      html("h2", {}, title),
      html("label", {}, "Name", input),
      why && html("label", {}, "Why it matters (optional)", why),
      trouble,
      goals > 0 && html("p", { class: "muted small" }, `If you remove it, its ${goals === 1 ? "goal goes" : `${goals} goals go`} too.`),
      html(
        "div",
        { class: "spread" },
        html("div", { class: "row" }, html("button", {}, "Save"), html("button", { type: "button", class: "plain", onclick: () => finish() }, "Cancel")),
        html("button", { type: "button", class: "quiet danger", onclick: () => finish(remove) }, "Remove it"),
      ),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
}

function heading(scope, kind, list, index, how) {
  const { name, purpose } = list[index];
  const others = names(list).toSpliced(index, 1);
  const onclick = () => editName({ title: `Edit this ${kind}`, name, others, purpose, goals: goalsNaming(draft.sheet, kind, name).length, ...how });
  const attributes = { type: "button", class: "quiet", "data-key": `${kind} ${index}`, "aria-label": `${name}: rename or remove`, onclick };
  return html("th", { scope }, html("button", attributes, breakable(name)));
}

function table({ contexts, activities }) {
  const columns = activities.map(({ name }, index) =>
    heading("col", "activity", activities, index, {
      save: (sheet, typed) => renameActivity(sheet, name, typed),
      remove: (sheet) => removeActivity(sheet, name),
    }),
  );
  const rows = contexts.map((row, index) => {
    const cells = activities.map(({ name }, column) => {
      const tick = (sheet, on) => (sheet.contexts[index].activities = toggled(row.activities, name, on));
      const box = ticked(`cell ${index} ${column}`, row.activities.includes(name), tick);
      return html("td", {}, html("label", {}, html("input", { ...box, "aria-label": `${name} in ${row.name}` })));
    });
    const side = heading("row", "context", contexts, index, {
      save: (sheet, name, purpose) => {
        renameContext(sheet, index, name);
        sheet.contexts[index].purpose = purpose;
      },
      remove: (sheet) => removeContext(sheet, index),
    });
    return html("tr", {}, side, cells);
  });
  const head = html("thead", {}, html("tr", {}, html("th", { scope: "col" }, html("span", { class: "unseen" }, "Context")), columns));
  return html("div", { class: "scroll" }, html("table", { class: "matrix" }, head, html("tbody", {}, rows)));
}

function adding(key, label, placeholder, list, usual, add) {
  const problem = (name) => nameProblem(name, names(list));
  const chips = usual
    .filter((name) => !problem(name))
    .map((name) => html("button", { type: "button", class: "chip", "data-key": key + " chip", "aria-label": `Add ${name}`, onclick: () => draft.change((sheet) => add(sheet, name)) }, `+ ${name}`));
  return html("div", { class: "stack" }, adder(key, label, placeholder, problem, add), html("div", { class: "row" }, chips));
}

part("grid", (sheet) => [
  sheet.contexts.length || sheet.activities.length ? table(sheet) : html("p", { class: "empty" }, "Add a context and a few activities below, and the grid appears here."),
  html(
    "div",
    { class: "grid adding" },
    adding("new-context", "Add a context", "Such as kitchen", sheet.contexts, choices.contexts, addContext),
    adding("new-activity", "Add an activity", "Such as eating", sheet.activities, [...usualInstructions.keys()], (own, name) =>
      addActivity(own, name, usualInstructions.get(name)),
    ),
  ),
]);
