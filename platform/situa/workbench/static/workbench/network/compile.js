// Has the server check the drawing, and says what will run or what is wrong.
import { html, spoken } from "../../situa/dom.js";
import { draft } from "../draft.js";
import { editor } from "./editor.js";
import { ACTIVITY, counted, listed, parts } from "./words.js";

export function tell(kind, heading, text, points = []) {
  const list = points.length > 0 && html("ul", {}, points.map((point) => html("li", {}, point)));
  const notice = html("div", { class: `notice ${kind}` }, html("strong", {}, heading), " ", text, list);
  document.getElementById("network-verdict").replaceChildren(notice);
}

export async function compile() {
  try {
    await draft.saved();
  } catch (error) {
    return tell("error", "The network could not be checked.", error.message);
  }
  const { row, drawing, faults, context } = editor;
  if (!drawing) return;
  const texts = (list) => list.map((own) => own.text);
  const refused = draft.problems.filter((problem) => problem.part === "network" && problem.context === context);
  // The marks name every fault, and in the drawing's words. The server stops at the first.
  const marked = faults.filter((fault) => fault.blocks);
  if (refused.length || marked.length) return tell("error", "This network cannot run yet.", "", texts(marked.length ? marked : refused));
  if (draft.problems.length) {
    return tell("warning", "No fault is marked here, but the rest of the scenario is not ready.", "Mend this, then compile again:", texts(draft.problems));
  }
  const features = drawing.nodes.filter((node) => node.name !== ACTIVITY);
  const sensors = new Set(features.map((node) => spoken(parts(node.name).sensor)));
  const text =
    `In “${spoken(row.name)}”, Situa will choose among ${listed(row.activities.map(spoken))} by ${counted(features.length, "feature")} ` +
    `from ${listed(sensors)}, joined by ${counted(drawing.links.length, "arrow")} just as drawn. Try the scenario to see how well it does.`;
  tell("", "Ready to run.", text, texts(faults));
}
