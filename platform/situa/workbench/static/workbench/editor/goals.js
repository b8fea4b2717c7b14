// Goals, alert rules, and the postures from which rest and sit-to-stands are told.

import { goalFields, ruleFields } from "../../goals/fields.js";
import { given, html } from "../../situa/dom.js";
import { draft } from "../draft.js";
import { counts } from "./counting.js";
import { guessedPosture, setPosture, statedPosture } from "./names.js";
import { part } from "./parts.js";

const { postures } = given("choices");
const change = (edit, typingIn) => draft.change((sheet) => edit(sheet.settings), typingIn);

part("goals", ({ settings, contexts }) => goalFields(settings, contexts.map((row) => ({ ...row, counts: counts(row, settings) })), change));
part("rules", ({ settings }) => ruleFields(settings, change));

part("postures", (sheet) => {
  if (!sheet.activities.length) return html("p", { class: "empty" }, "Each activity that you add above gets a choice here.");
  return sheet.activities.map(({ name }, index) => {
    const id = `posture-${index}`;
    const value = statedPosture(sheet, name) ?? guessedPosture(name) ?? "other";
    const onchange = ({ target }) => draft.change((own) => setPosture(own, name, target.value));
    const options = postures.map(([posture, label]) => html("option", { value: posture }, label));
    const label = html("label", { for: id }, html("span", { class: "unseen" }, "Posture of "), name);
    return html("div", {}, label, html("select", { id, "data-key": id, value, onchange }, options));
  });
});
