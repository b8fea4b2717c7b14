// Which contexts count repetitions: those whose activity model is `templates`.

import { html } from "../../situa/dom.js";
import { setUncounted } from "./names.js";
import { part, ticked } from "./parts.js";

const TEMPLATES = "templates";

export const counts = ({ network, model }, settings) => !network && (model ?? settings.model)?.classifier === TEMPLATES;

/** A context's own model stands in for the whole of the scenario's, so it starts as a copy of that. */
function choose(row, { model: shared = {} }, on) {
  const { classifier, structure, links, positions, ...kept } = row.model ?? shared;
  const own = { ...kept, ...(structure && structure !== "drawn" && { structure }), ...(on && { classifier: TEMPLATES }) };
  const follows = !Object.keys(own).length && shared.classifier !== TEMPLATES;
  row.model = follows ? null : own;
}

function exceptions(contexts, settings) {
  const names = new Set(contexts.filter((row) => counts(row, settings)).flatMap((row) => row.activities));
  const boxes = [...names].map((name) => {
    const box = ticked(`uncounted ${name}`, (settings.uncounted ?? []).includes(name), (sheet, on) => setUncounted(sheet, name, on));
    return html("label", { class: "box" }, html("input", { ...box, "aria-label": `Do not count ${name}` }), name);
  });
  return boxes.length > 0 && [html("h3", {}, "But do not count"), html("div", { class: "row" }, boxes)];
}

part("counting", ({ contexts, settings }) => {
  if (!contexts.length) return [];
  const boxes = contexts.map((row, index) => {
    const box = ticked(`counts ${index}`, counts(row, settings), (sheet, on) => choose(sheet.contexts[index], sheet.settings, on));
    const input = html("input", { ...box, disabled: Boolean(row.network), "aria-label": `Count repetitions in ${row.name}` });
    return html("label", { class: "box" }, input, row.name, row.network && " (has a drawn network)");
  });
  const meaning = "For exercises. Movements there are known by their shape, and the phone counts them aloud.";
  return [html("h3", {}, "Count repetitions in"), html("p", { class: "muted" }, meaning), html("div", { class: "row" }, boxes), exceptions(contexts, settings)];
});
