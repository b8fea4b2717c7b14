// Where the boxes go, and the way that an arrow takes between two. Lengths are pixels at full size.
import { ACTIVITY } from "./words.js";

export const HEIGHT = 48;
export const MARGIN = 20;
const ROW = 72; // a box, and the mark that may hang under it
const GAP = 90; // between the activity and a column of features
const ARC = 72; // the most that an arrow swings out beside a column
const ONE_COLUMN = 7; // features; more would not fit the view, and go on both sides of the activity
const MAX_COORDINATE = 100_000; // the server's limit

export const width = (name) => (name === ACTIVITY ? 136 : 212);
export const within = (value) => Math.min(Math.max(Math.round(value), 0), MAX_COORDINATE);

/** Features in columns beside the activity, those that are linked together, so that no arrow passes under a box. */
export function tidy({ nodes, links }) {
  const byName = new Map(nodes.map((node) => [node.name, node]));
  const between = links.filter((link) => !link.includes(ACTIVITY));
  const seen = new Set([ACTIVITY]);
  const family = (name) => {
    if (seen.has(name)) return [];
    seen.add(name);
    const others = (end) => between.filter((link) => link[end] === name).map((link) => link[1 - end]);
    return [...others(1).flatMap(family), byName.get(name), ...others(0).flatMap(family)];
  };
  const families = nodes.map((node) => family(node.name));
  const [right, left] = [[], []];
  const count = families.flat().length;
  for (const own of families) (count > ONE_COLUMN && left.length < right.length ? left : right).push(...own);

  const rows = Math.max(left.length, right.length, 5);
  const middle = left.length ? ARC + width(left[0].name) + GAP : MARGIN;
  const stand = (column, x) =>
    column.forEach((node, row) => Object.assign(node, { x, y: within(MARGIN + ROW * (row + (rows - column.length) / 2)) }));
  stand(left, ARC);
  stand(nodes.filter((node) => node.name === ACTIVITY), middle);
  stand(right, middle + width(ACTIVITY) + GAP);
}

/** Gives a place to each node that has none, and moves no other. */
export function place(drawing) {
  const placed = (node) => node.x != null && node.y != null;
  const { nodes } = drawing;
  if (!nodes.some(placed)) return tidy(drawing);
  for (const node of nodes.filter((own) => !placed(own))) {
    const root = nodes.find((own) => own.name === ACTIVITY && placed(own)) ?? { x: MARGIN, y: MARGIN + 2 * ROW };
    const x = node.name === ACTIVITY ? root.x : root.x + width(ACTIVITY) + GAP;
    const near = nodes.filter((own) => placed(own) && own.x < x + width(node.name) && x < own.x + width(own.name));
    for (let step = 0; !placed(node); step++) {
      const y = root.y + ROW * Math.ceil(step / 2) * (step % 2 ? -1 : 1);
      if (y >= 0 && near.every((own) => Math.abs(own.y - y) >= ROW - 8)) Object.assign(node, { x: within(x), y: within(y) });
    }
  }
}

export const extent = (nodes) => ({
  x: Math.max(1, ...nodes.map((node) => node.x + width(node.name) + ARC)),
  y: Math.max(1, ...nodes.map((node) => node.y + ROW + 8)),
});

/** An SVG path. `twoWay` moves it aside from the arrow that comes back. */
export function route(from, to, nodes, twoWay) {
  const side = (node, way) => node.x + (way > 0 ? width(node.name) : 0);
  const way = to.x > from.x ? 1 : -1;
  const [y1, y2] = [from.y + HEIGHT / 2, to.y + HEIGHT / 2];
  const room = (side(to, -way) - side(from, way)) * way;
  if (room > 24) {
    const [x1, x2, aside] = [side(from, way), side(to, -way), twoWay ? 9 * way : 0];
    const [bend, end] = [x1 + (way * room) / 2.5, x2 - 12 * way];
    return `M${x1} ${y1 + aside}C${bend} ${y1 + aside} ${bend} ${y2 + aside} ${end} ${y2 + aside}H${x2}`;
  }
  const down = y2 > y1 ? 1 : -1;
  const inColumn = (node) => Math.abs(node.x - from.x) < width(node.name);
  const blocked = nodes.some((node) => inColumn(node) && (node.y - from.y) * (node.y - to.y) < 0);
  if (!blocked && Math.abs(y2 - y1) > 2 * HEIGHT) {
    const [x1, x2] = [from, to].map((node) => node.x + width(node.name) / 2 + (twoWay ? 12 * down : 0));
    const [start, end, bend] = [y1 + (down * HEIGHT) / 2, y2 - (down * HEIGHT) / 2, (y1 + y2) / 2];
    return `M${x1} ${start}C${x1} ${bend} ${x2} ${bend} ${x2} ${end}`;
  }
  // Round the side of the column that is away from the activity.
  const root = nodes.find((node) => node.name === ACTIVITY);
  const out = root && root.x > from.x + width(from.name) && Math.min(from.x, to.x) > ARC / 2 ? -1 : 1;
  const [x1, x2] = [side(from, out), side(to, out)];
  const swing = Math.min(34 + Math.abs(y2 - y1) / 8, ARC) + (twoWay && down < 0 ? 22 : 0);
  const far = out * (Math.max(out * x1, out * x2) + swing);
  return `M${x1} ${y1 + 11}C${far} ${y1 + 11} ${far} ${y2 - 11} ${x2 + 10 * out} ${y2 - 11}H${x2}`;
}
