// The words under the drawing: what is selected and what can be done with it, and what is to be mended.
import { html } from "../../situa/dom.js";
import { focusSelected } from "./canvas.js";
import { cancelLink, editor, remove, reverse, select, startLink } from "./editor.js";
import { label, linkLabel, meaning } from "./words.js";

/** It is gone once it is pressed, so the drawing takes the focus. */
function button(text, kind, action) {
  const onclick = () => {
    action();
    focusSelected();
  };
  return html("button", { type: "button", class: kind, onclick }, text);
}

function bar() {
  const { selected, linking, drawing } = editor;
  const line = (strong, rest, ...buttons) => [
    html("p", {}, strong && html("strong", {}, strong), " ", html("span", { class: "muted" }, rest)),
    html("div", { class: "row" }, buttons),
  ];
  if (linking !== null) return line(`Arrow from ${label(linking)}`, "Choose the box that it points to.", button("Cancel", "plain", cancelLink));
  if (!selected) {
    const many = drawing?.nodes.length > 1;
    return line(null, many ? "Drag a box to move it. Drag its round handle to another box to link them." : "Choose features from the list to put them here.");
  }
  const deleting = button("Delete", "plain danger", () => remove(selected));
  if (selected.link) return line(linkLabel(selected.link), "", button("Reverse", "plain", () => reverse(selected.link)), deleting);
  return line(label(selected.node), meaning(selected.node), button("Link to…", "plain", () => startLink(selected.node)), deleting);
}

function note({ text, blocks, nodes, links }) {
  const show = () => select(links.length ? { link: JSON.parse(links.at(-1)) } : { node: nodes[0] }, null);
  return html("li", { class: `notice ${blocks ? "error" : "warning"}` }, html("span", {}, text), button("Show", "quiet", show));
}

editor.addEventListener("selection", () => document.getElementById("network-selected").replaceChildren(...bar()));
editor.addEventListener("drawing", () => document.getElementById("network-faults").replaceChildren(...editor.faults.map(note)));
