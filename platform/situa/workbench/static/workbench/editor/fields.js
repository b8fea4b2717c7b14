// The plain fields: name and purpose, instructions, the committee's members, and the folded settings.

import { given, html } from "../../situa/dom.js";
import { draft } from "../draft.js";
import { toggled } from "./names.js";
import { part, ticked, typed } from "./parts.js";

const { members, settings } = given("choices");
const meant = (label, meaning) => html("span", {}, label, html("span", { class: "meaning" }, meaning));

part("name", ({ name, purpose }) => [
  html("label", {}, "Name", html("input", { ...typed("name", name, (sheet, text) => (sheet.name = text)), maxlength: 100, placeholder: "Such as Knee rehabilitation at home" })),
  html("label", {}, "Purpose (optional)", html("textarea", { ...typed("purpose", purpose, (sheet, text) => (sheet.purpose = text)), rows: 2, maxlength: 2000 })),
]);

part("instructions", ({ activities }) => {
  if (!activities.length) return html("p", { class: "empty" }, "Each activity that you add above gets a line here.");
  return activities.map(({ name, instruction }, index) => {
    const id = `instruction-${index}`;
    const field = typed(id, instruction, (sheet, text) => (sheet.activities[index].instruction = text));
    const placeholder = "Optional. Say how to do it safely.";
    return [html("label", { for: id }, html("span", { class: "unseen" }, "Instruction for "), name), html("textarea", { ...field, id, rows: 1, maxlength: 2000, placeholder })];
  });
});

function member({ committee }, { name, label, meaning }) {
  const box = ticked(name, committee.includes(name), (sheet, on) => (sheet.committee = toggled(sheet.committee, name, on)));
  return html("label", { class: "box" }, html("input", box), meant(label, meaning));
}

part("members", (sheet) => members.filter((own) => own.usual).map((own) => member(sheet, own)));
part("other-members", (sheet) => {
  const absent = sheet.committee.filter((name) => !members.some((own) => own.name === name));
  const others = [...members.filter((own) => !own.usual), ...absent.map((name) => ({ name, label: name, meaning: "Not installed on this server." }))];
  return others.map((own) => member(sheet, own));
});

function setting(sheet, { path, usual, label, meaning, range, options }) {
  const keys = path.split(".");
  const value = keys.reduce((within, key) => within?.[key], sheet.settings) ?? usual;
  const set = (own, to) => (keys.slice(0, -1).reduce((within, key) => (within[key] ??= {}), own.settings)[keys.at(-1)] = to);
  if (typeof usual === "boolean") return html("label", { class: "box" }, html("input", ticked(path, value, set)), meant(label, meaning));
  const onchange = ({ target }) => target.reportValidity() && draft.change((own) => set(own, range ? target.valueAsNumber : target.value), path);
  const attributes = { "data-key": path, value, onchange };
  const control = range
    ? html("input", { ...attributes, type: "number", min: range[0], max: range[1], step: "any", required: true })
    : html("select", attributes, Object.entries(options).map(([option, text]) => html("option", { value: option }, text)));
  return html("label", {}, meant(label, meaning), control);
}

part("settings", (sheet) => settings.map((own) => setting(sheet, own)));
