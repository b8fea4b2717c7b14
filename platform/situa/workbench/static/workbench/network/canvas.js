// Shows the drawing as SVG, at some zoom, in a view that scrolls.
import { spoken, svg } from "../../situa/dom.js";
import { editor, nodeNamed } from "./editor.js";
import { linkKey } from "./faults.js";
import { HEIGHT, extent, route, width } from "./layout.js";
import { ACTIVITY, label, linkLabel, meaning, parts, titleAndAxes } from "./words.js";

const HANDLE = 44; // px at a box's end from which an arrow is drawn: a fingertip
const READABLE = 0.7; // the smallest zoom that is chosen unasked
const [LEAST_ZOOM, MOST_ZOOM] = [0.25, 1.5];

export const canvas = document.getElementById("network-canvas");
export const view = document.getElementById("network-view");
const [linkLayer, nodeLayer, thread] = ["links", "nodes", "thread"].map((own) => document.getElementById(`network-${own}`));
const ruler = document.createElement("canvas").getContext("2d");
let zoom = 1;
let chosenZoom = null; // null: as the width of the view allows

function measured(text, font) {
  ruler.font = `${font} system-ui, sans-serif`;
  return ruler.measureText(text).width;
}

function clipped(text, font, room) {
  if (measured(text, font) <= room) return text;
  const letters = [...text];
  while (measured(`${letters.join("")}…`, font) > room) letters.pop();
  return `${letters.join("")}…`;
}

function box({ name }) {
  const own = editor.faults.filter((fault) => fault.nodes.includes(name));
  const [wide, root, { sensor, feature }] = [width(name), name === ACTIVITY, parts(name)];
  const [inset, mark] = [root ? 18 : 12, own[0] && `${own[0].blocks ? "!" : "?"} ${own[0].mark}`];
  const [heading, ...axes] = titleAndAxes(feature);
  const room = wide - inset - 34;
  return svg(
    "g",
    {
      class: `node ${root ? "root" : ""} ${mark ? (own[0].blocks ? "faulty" : "idle") : ""}`,
      role: "button",
      "aria-roledescription": "box",
      "aria-label": [label(name), ...own.map((fault) => fault.mark)].join(". "),
      "data-node": name,
    },
    svg("title", {}, `${label(name)}\n${meaning(name)}`),
    svg("rect", { class: "ring", x: -4, y: -4, width: wide + 8, height: HEIGHT + 8, rx: root ? 28 : 12 }),
    svg("rect", { class: "body", width: wide, height: HEIGHT, rx: root ? 24 : 8 }),
    svg("text", { class: "name", x: inset, y: root ? 29 : 20 }, clipped(heading, "600 13px", room)),
    !root && svg("text", { class: "sensor", x: inset, y: 36 }, clipped([...axes, spoken(sensor)].join(" · "), "12px", room)),
    svg(
      "g",
      { class: "handle", transform: `translate(${wide - 20} ${HEIGHT / 2})` },
      svg("title", {}, "Drag to another box to draw an arrow"),
      svg("rect", { x: -HANDLE / 2, y: -HEIGHT / 2, width: HANDLE, height: HEIGHT }),
      svg("circle", { r: 11 }),
      svg("path", { d: "M-5 0H5M1-4L5 0L1 4" }),
    ),
    mark &&
      svg(
        "g",
        { class: "mark", transform: `translate(6 ${HEIGHT - 5})` },
        svg("rect", { width: measured(mark, "600 12px") + 14, height: 19, rx: 9 }),
        svg("text", { x: 7, y: 14 }, mark),
      ),
  );
}

function arrow(link) {
  const circling = editor.faults.some((fault) => fault.links.includes(linkKey(link)));
  return svg(
    "g",
    {
      class: `link ${circling ? "faulty" : ""}`,
      role: "button",
      "aria-roledescription": "arrow",
      "aria-label": `${linkLabel(link)}${circling ? ". Part of a cycle" : ""}`,
      "data-link": linkKey(link),
    },
    svg("path", { class: "reach" }),
    svg("path", { class: "line", "marker-end": "url(#network-arrow)" }),
  );
}

/** The node or link that an element is part of, as `editor.selected` has it. */
export function itemAt(element) {
  const own = element?.closest("#network-canvas :is(.node, .link)")?.dataset;
  return own ? (own.link ? { link: JSON.parse(own.link) } : { node: own.node }) : null;
}

const items = () => [...nodeLayer.children, ...linkLayer.children];
const selectedElement = () => items().find((own) => JSON.stringify(itemAt(own)) === JSON.stringify(editor.selected));

function resize(nodes = editor.drawing?.nodes ?? []) {
  const size = extent(nodes);
  const [x, y] = [Math.max(size.x * zoom, view.clientWidth), Math.max(size.y * zoom, view.clientHeight)].map(Math.floor);
  for (const [name, value] of [["width", x], ["height", y], ["viewBox", `0 0 ${x / zoom} ${y / zoom}`]]) canvas.setAttribute(name, value);
}

/** Puts the boxes and arrows in their places. `moved` is a node in the middle of a drag. */
export function arrange(moved) {
  const nodes = editor.drawing.nodes.map((node) => (node.name === moved?.name ? moved : node));
  const links = new Set(editor.drawing.links.map(linkKey));
  nodes.forEach(({ x, y }, index) => nodeLayer.children[index].setAttribute("transform", `translate(${x} ${y})`));
  editor.drawing.links.forEach(([from, to], index) => {
    const path = route(nodeNamed(from, { nodes }), nodeNamed(to, { nodes }), nodes, links.has(linkKey([to, from])));
    for (const own of linkLayer.children[index].children) own.setAttribute("d", path);
  });
  resize([...nodes, ...editor.drawing.nodes]);
}

/** Where a pointer is in the drawing. */
export function pointOf({ clientX, clientY }) {
  const corner = canvas.getBoundingClientRect();
  return { x: (clientX - corner.left) / zoom, y: (clientY - corner.top) / zoom };
}

/** The arrow that is being drawn, as far as `point`, over the node `target`. With no arguments, hides it. */
export function showThread(name, point, target) {
  const from = nodeNamed(name);
  thread.setAttribute("d", from ? `M${from.x + width(name) - 20} ${from.y + HEIGHT / 2}L${point.x} ${point.y}` : "M0 0");
  for (const own of nodeLayer.children) own.classList.toggle("target", own.dataset.node === target && target !== name);
}

/** `factor` times the present zoom. */
export const zoomBy = (factor) => zoomTo(zoom * factor);

/** Shows the whole drawing. */
export function fit() {
  const size = extent(editor.drawing.nodes);
  zoomTo(Math.min(1, view.clientWidth / size.x, view.clientHeight / size.y));
}

/** With null, as the width of the view allows. */
export function zoomTo(wanted) {
  chosenZoom = wanted && Math.min(Math.max(wanted, LEAST_ZOOM), MOST_ZOOM);
  rescale();
}

function rescale() {
  zoom = chosenZoom ?? Math.min(Math.max(view.clientWidth / extent(editor.drawing?.nodes ?? []).x, READABLE), 1);
  resize();
}

/** Scrolls the view, and not the page, until this box is in it. */
export function reveal(name) {
  const node = nodeNamed(name);
  if (!node) return;
  const nearest = (now, start, length, shown) => Math.min(Math.max(now, (start + length + 24) * zoom - shown), (start - 12) * zoom);
  view.scrollTo(nearest(view.scrollLeft, node.x, width(name), view.clientWidth), nearest(view.scrollTop, node.y, HEIGHT, view.clientHeight));
}

export function centre(name) {
  const node = nodeNamed(name);
  if (node) view.scrollTo((node.x + width(name) / 2) * zoom - view.clientWidth / 2, (node.y + HEIGHT / 2) * zoom - view.clientHeight / 2);
}

export function focusSelected(options) {
  (selectedElement() ?? nodeLayer.firstChild ?? document.getElementById("network-root")).focus(options);
}

editor.addEventListener("drawing", () => {
  const focused = canvas.contains(document.activeElement);
  nodeLayer.replaceChildren(...(editor.drawing?.nodes.map(box) ?? []));
  linkLayer.replaceChildren(...(editor.drawing?.links.map(arrow) ?? []));
  if (!editor.drawing) return;
  rescale();
  arrange();
  showSelection();
  if (focused) focusSelected({ preventScroll: true });
});

function showSelection() {
  const chosen = selectedElement();
  for (const own of items()) {
    own.classList.toggle("selected", own === chosen);
    own.classList.toggle("source", own.dataset.node === editor.linking);
    own.classList.toggle("near", itemAt(own).link?.includes(editor.selected?.node) ?? false);
    own.setAttribute("tabindex", own === (chosen ?? nodeLayer.firstChild) ? 0 : -1);
  }
  canvas.classList.toggle("linking", editor.linking !== null);
  showThread();
}

editor.addEventListener("selection", showSelection);
new ResizeObserver(() => requestAnimationFrame(rescale)).observe(view);
