// The Networks tab: the choice of context, and either Situa's own choice or a drawing.
import { html, spoken } from "../../situa/dom.js";
import { draft } from "../draft.js";
import { centre, fit, focusSelected, zoomBy, zoomTo } from "./canvas.js";
import { compile, tell } from "./compile.js";
import { editor, nodeNamed, open, read, replace, tidyUp } from "./editor.js";
import { addNode } from "./features.js";
import "./keys.js";
import "./notes.js";
import "./pointer.js";
import { ACTIVITY, counted, listed } from "./words.js";

const ZOOM_STEP = 1.25;

let judged = ""; // the draft that the verdict on show is about

const part = (name) => document.getElementById(`network-${name}`);
const on = (name, action) => part(name).addEventListener("click", action);

/** What an uploaded scenario says about this context's model, other than a drawing. */
function otherSettings({ model, network }) {
  const told = (settings, ...unsaid) =>
    Object.entries(settings ?? {})
      .filter(([key]) => !unsaid.includes(key))
      .map(([key, value]) => (key === "links" ? counted(value.length, "link") : `${key}: ${[value].flat().join(", ")}`))
      .join("; ");
  const shared = told(draft.sheet.settings.model, "positions");
  if (network) {
    const own = told(model, "classifier", "features", "structure");
    return [own && `This drawing runs with the context’s own settings (${own}).`, shared && `The scenario’s model settings (${shared}) do not apply to it.`].join(" ").trim();
  }
  if (model) return `This context has model settings of its own (${told(model, "positions") || "the defaults"}). A drawing takes the place of its classifier and its choice of features.`;
  return shared && `This context follows the scenario’s model settings (${shared}). A drawing takes their place here.`;
}

function show() {
  const { row, drawing, context, faults } = editor;
  const ready = Boolean(row && (drawing || draft.sheet.sensors.length));
  part("early").hidden = ready;
  document.getElementById("network").hidden = !ready;
  if (!ready) return;
  const option = (own, index) => html("option", { value: index, selected: index === context }, `${spoken(own.name)} · ${own.network ? "drawn" : "automatic"}`);
  part("context").replaceChildren(...draft.sheet.contexts.map(option));
  // Moving a box changes nothing that runs, so the verdict stands, and the drawing does not jump.
  const now = JSON.stringify([context, draft.sheet], (key, value) => (key === "x" || key === "y" ? undefined : value));
  if (now !== judged) part("verdict").replaceChildren();
  judged = now;
  part("start").hidden = !drawing || Boolean(nodeNamed(ACTIVITY));
  part("settings").textContent = otherSettings(row);
  part("settings").hidden = !part("settings").textContent;
  part("default").hidden = Boolean(drawing);
  part("editor").hidden = part("actions").hidden = !drawing;
  const activities = listed(row.activities.map(spoken));
  part("task").textContent =
    row.activities.length > 1
      ? `In “${spoken(row.name)}”, it has to tell ${activities} apart.`
      : `“${spoken(row.name)}” has ${activities ? `only ${activities}` : "no activity yet"}, so there is nothing to tell apart.`;
  if (!drawing) return;
  part("tidy").disabled = part("fit").disabled = !drawing.nodes.length;
  const wrong = faults.filter((fault) => fault.blocks).length;
  const features = drawing.nodes.filter((node) => node.name !== ACTIVITY).length;
  part("count").textContent = wrong ? `${counted(wrong, "thing")} to mend` : `${counted(features, "feature")}, ${counted(drawing.links.length, "arrow")}`;
  part("count").classList.toggle("bad", wrong > 0);
}

function showAfresh() {
  zoomTo(null);
  centre(ACTIVITY);
}

async function askForSuggestion() {
  const { name } = editor.row;
  try {
    await draft.saved();
    const { suggest } = await import("../../trials/suggest.js");
    const found = await suggest(draft.id, name);
    // Another expert's change may have put a different context here meanwhile.
    if (!found || editor.row?.name !== name) return;
    replace({ links: found.links }, "Drew the suggested network.");
    showAfresh();
    focusSelected();
    tell("info", "This is Situa’s suggestion.", "Change it as you like, or press Undo to go back.");
  } catch (error) {
    tell("error", "No network could be suggested.", error.message);
  }
}

part("context").addEventListener("change", (event) => {
  history.replaceState(null, "", `?context=${event.target.value}`);
  open(Number(event.target.value));
  showAfresh();
});
on("draw", () => {
  replace({ links: [] }, "Started an empty drawing.");
  part("root").focus();
});
on("automatic", () => {
  replace(null, "");
  tell("info", "The drawing is put away.", "Press Undo to have it back.");
  part("draw").focus();
});
on("root", () => {
  addNode(ACTIVITY);
  focusSelected({ preventScroll: true });
});
on("tidy", () => {
  tidyUp();
  showAfresh();
});
on("fit", fit);
on("smaller", () => zoomBy(1 / ZOOM_STEP));
on("larger", () => zoomBy(ZOOM_STEP));
on("compile", compile);
for (const button of document.querySelectorAll("[data-suggest]")) button.addEventListener("click", askForSuggestion);

editor.addEventListener("drawing", show);
draft.on("sheet", read);
open(Number(new URLSearchParams(location.search).get("context")));
showAfresh();
