// The drawing in hand, what is selected in it, and every change that can be made to it. Each is one step to undo.
import { draft } from "../draft.js";
import { faults, linkKey } from "./faults.js";
import { place, tidy, within } from "./layout.js";
import { ACTIVITY, label, linkLabel } from "./words.js";

export const editor = Object.assign(new EventTarget(), {
  context: 0,
  row: undefined,
  drawing: null, // a copy of the row's network with every node placed, or null
  faults: [],
  selected: null, // {node: name} or {link: [from, to]}
  linking: null, // the node that an unfinished arrow starts from
});

export const nodeNamed = (name, drawing = editor.drawing) => drawing?.nodes.find((node) => node.name === name);
export const hasLink = (link) => editor.drawing?.links.some((own) => linkKey(own) === linkKey(link));
const without = (links, link) => links.filter((own) => linkKey(own) !== linkKey(link));

export function say(text) {
  document.getElementById("network-said").textContent = text;
}

/** Whatever the links name is a node, since the links are what runs. */
function completed({ nodes = [], links }) {
  const places = new Map(nodes.map((node) => [node.name, node]));
  const drawing = {
    nodes: [...new Set([...places.keys(), ...links.flat()])].map((name) => ({ name, x: null, y: null, ...places.get(name) })),
    links: [...new Map(links.map((link) => [linkKey(link), [...link]])).values()],
  };
  place(drawing);
  return drawing;
}

/** Takes up the draft as it is now. */
export function read() {
  const { contexts, sensors } = draft.sheet;
  if (!contexts[editor.context]) editor.context = 0;
  editor.row = contexts[editor.context];
  editor.drawing = editor.row?.network ? completed(editor.row.network) : null;
  editor.faults = editor.drawing ? faults(editor.drawing, sensors) : [];
  const { node, link } = editor.selected ?? {};
  if (!(link ? hasLink(link) : nodeNamed(node))) editor.selected = null;
  if (!nodeNamed(editor.linking)) editor.linking = null;
  editor.dispatchEvent(new Event("drawing"));
  editor.dispatchEvent(new Event("selection"));
}

export function open(context) {
  Object.assign(editor, { context, selected: null, linking: null });
  read();
}

export function select(selected, linking = editor.linking) {
  if (JSON.stringify([selected, linking]) === JSON.stringify([editor.selected, editor.linking])) return;
  Object.assign(editor, { selected, linking });
  editor.dispatchEvent(new Event("selection"));
}

/** `network` is null for Situa's own choice. Any fault that this brings is announced with it. */
export function replace(network, said) {
  const known = new Set(editor.faults.map((fault) => fault.text));
  draft.change((sheet) => {
    sheet.contexts[editor.context].network = network && completed(network);
  });
  say([said, ...editor.faults.map((fault) => fault.text).filter((text) => !known.has(text))].join(" "));
}

function edit(said, change) {
  const drawing = structuredClone(editor.drawing);
  change(drawing);
  replace(drawing, said);
}

/** If `linked`, a feature gets an arrow from the activity, and the activity one to each feature. */
export function add(name, linked) {
  editor.selected = { node: name };
  const joins = (other) => linked && (name === ACTIVITY) !== (other === ACTIVITY);
  const others = editor.drawing.nodes.map((node) => node.name).filter(joins);
  edit(`Added ${label(name)}${others.length ? ", and linked it" : ""}.`, ({ nodes, links }) => {
    nodes.push({ name });
    links.push(...others.map((other) => (name === ACTIVITY ? [name, other] : [other, name])));
  });
}

export function startLink(name) {
  select({ node: name }, name);
  say(`Drawing an arrow from ${label(name)}. Choose the box that it points to, or press Escape.`);
}

export function cancelLink() {
  select(editor.selected, null);
  say("No arrow was drawn.");
}

export function link(from, to) {
  if (from === to) return cancelLink();
  select({ node: to }, null);
  if (hasLink([from, to])) return say("That arrow is already there.");
  edit(`${linkLabel([from, to])} added.`, ({ links }) => links.push([from, to]));
}

export function reverse([from, to]) {
  editor.selected = { link: [to, from] };
  edit(`Reversed. ${linkLabel([to, from])}.`, (drawing) => {
    drawing.links = [...without(drawing.links, [from, to]), [to, from]];
  });
}

export function move(name, x, y) {
  edit(`Moved ${label(name)} to ${within(x)}, ${within(y)}.`, (drawing) =>
    Object.assign(nodeNamed(name, drawing), { x: within(x), y: within(y) }),
  );
}

export function remove({ node, link }) {
  edit(`${link ? linkLabel(link) : label(node)} deleted.`, (drawing) => {
    drawing.nodes = drawing.nodes.filter((own) => own.name !== node);
    drawing.links = link ? without(drawing.links, link) : drawing.links.filter((own) => !own.includes(node));
  });
}

export const tidyUp = () => edit("Tidied up.", tidy);
