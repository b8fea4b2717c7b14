// The keyboard. The whole drawing is one stop for Tab, however many boxes it has.
import { canvas, focusSelected, itemAt, reveal, view } from "./canvas.js";
import { cancelLink, editor, link, move, nodeNamed, remove, say, select, startLink } from "./editor.js";
import { linkKey } from "./faults.js";
import { ACTIVITY } from "./words.js";

const STEP = 12; // px that a key moves a box
const WAYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

let lastNode = null; // whose arrows Left and Right go through

const after = (list, index, way) => list.at((Math.max(index, way < 0 ? 0 : -1) + way) % list.length);

function go(item) {
  select(item);
  focusSelected();
}

function step(item, [across, down]) {
  const name = item.node ?? (item.link.includes(lastNode) ? lastNode : item.link[0]);
  lastNode = name;
  if (down || editor.linking !== null) {
    const names = editor.drawing.nodes
      .toSorted((a, b) => (b.name === ACTIVITY) - (a.name === ACTIVITY) || a.y - b.y || a.x - b.x)
      .map((node) => node.name);
    return go({ node: item.link ? name : after(names, names.indexOf(name), down || across) });
  }
  const links = editor.drawing.links.filter((own) => own.includes(name));
  if (!links.length) return say("This box has no arrows. Press Enter to start one.");
  go({ link: after(links, links.map(linkKey).indexOf(linkKey(item.link)), across) });
}

canvas.addEventListener("keydown", (event) => {
  const [item, way] = [itemAt(event.target), WAYS[event.key]];
  if (!item || event.ctrlKey || event.metaKey || event.altKey) return;
  const node = nodeNamed(item.node);
  if (way && event.shiftKey && node) {
    select(item);
    move(node.name, node.x + STEP * way[0], node.y + STEP * way[1]);
    reveal(node.name);
  } else if (way) step(item, way);
  else if (event.key === "Enter" || event.key === " ") {
    if (node && editor.linking === null) startLink(node.name);
    else if (node) link(editor.linking, node.name);
  } else if (event.key === "Delete" || event.key === "Backspace") {
    // Holding the key must not eat the drawing.
    if (!event.repeat) remove(item);
  } else return;
  event.preventDefault();
});

// Not on the canvas: Chromium makes an SVG with a focus listener a stop for Tab.
view.addEventListener("focusin", (event) => itemAt(event.target) && select(itemAt(event.target)));
addEventListener("keydown", (event) => event.key === "Escape" && editor.linking !== null && cancelLink());
