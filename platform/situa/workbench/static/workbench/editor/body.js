// Places sensors on a drawing of the body. A sensor's name is its place.

import { html } from "../../situa/dom.js";
import { draft } from "../draft.js";
import { isPinned, nameKey, nameProblem, pin, removeSensor } from "./names.js";
import { adder, part, ticked } from "./parts.js";

// Percent across and down the drawing, whose figure faces us; then the name that a sensor gets there, and others that mean it.
const paired = (x, y, ...names) => [[x, y, ...names.map((own) => `right_${own}`)], [100 - x, y, ...names.map((own) => `left_${own}`)]];
const SPOTS = [
  [50, 26, "chest", "torso", "trunk", "sternum"],
  [50, 45, "waist", "belt", "hip", "lower_back"],
  ...paired(26, 30, "arm", "upper_arm"),
  ...paired(16, 49, "wrist", "hand"),
  ...paired(40, 61, "thigh", "leg", "pocket"),
  ...paired(38, 90, "ankle", "shank", "foot"),
];

// A sensor that is taken off and put back keeps the name that its recordings and networks use.
const lastNames = new Map();

part("spots", ({ sensors }) =>
  SPOTS.map(([x, y, ...names]) => {
    const worn = sensors.find((own) => names.includes(nameKey(own)));
    const label = names[0][0].toUpperCase() + names[0].slice(1).replace("_", " ");
    if (worn) lastNames.set(label, worn);
    const onclick = () => draft.change((sheet) => (worn ? removeSensor(sheet, worn) : sheet.sensors.push(lastNames.get(label) ?? names[0])));
    const attributes = { type: "button", class: "spot", "data-key": label, title: label, "aria-label": label, "aria-pressed": String(Boolean(worn)) };
    const spot = html("button", { ...attributes, onclick }, worn ? "✓" : "+");
    Object.assign(spot.style, { left: `${x}%`, top: `${y}%` });
    return spot;
  }),
);

const problem = (name) => (name.includes(";") ? "A sensor’s name may not hold a semicolon." : nameProblem(name, draft.sheet.sensors));

function worn(sheet, name) {
  const always = ticked(`pin ${name}`, isPinned(sheet, name), (own, on) => pin(own, name, on));
  const onclick = () => draft.change((own) => removeSensor(own, name));
  return html(
    "li",
    {},
    html("strong", {}, name),
    html("label", { class: "box small" }, html("input", { ...always, "aria-label": `Always on: ${name}` }), "Always on"),
    html("button", { type: "button", class: "quiet danger", "data-key": "remove", "aria-label": `Remove ${name}`, onclick }, "Remove"),
  );
}

part("sensors", (sheet) => [
  sheet.sensors.length
    ? html("ul", { class: "plain-list worn" }, sheet.sensors.map((name) => worn(sheet, name)))
    : html("p", { class: "empty" }, "Choose a place on the drawing."),
  sheet.sensors.length > 1 && html("p", { class: "muted small" }, "To save battery, a sensor sleeps where it is not needed, unless it is always on."),
  html("div", { class: "adding" }, adder("new-sensor", "Add a sensor somewhere else", "As your recordings name it", problem, (own, name) => own.sensors.push(name))),
]);
