// What is wrong with a drawing. These are the server's rules, known here so that a fault shows as it is made.
import { ACTIVITY, label, listed, meanings, parts, rules } from "./words.js";

export const linkKey = (link) => JSON.stringify(link);

/** Every node that the steps lead to from `start`. */
function reached(start, steps) {
  const found = new Set(steps.get(start));
  for (const name of found) for (const next of steps.get(name)) found.add(next);
  return found;
}

/**
 * A list of `{mark, text, nodes, links, blocks}`: the few words on each of `nodes`, and the whole sentence.
 * One that does not block is advice: the network runs all the same.
 */
export function faults({ nodes, links }, sensors) {
  const names = nodes.map((node) => node.name);
  const [children, parents, beside] = [0, 1, 2].map(() => new Map(names.map((name) => [name, []])));
  for (const [from, to] of links) {
    children.get(from).push(to);
    parents.get(to).push(from);
    beside.get(from).push(to);
    beside.get(to).push(from);
  }
  const found = [];
  const add = (nodes, mark, text, more) => nodes.length && found.push({ nodes, mark, text, links: [], blocks: true, ...more });
  const all = (own) => listed(own.length > 6 ? [...own.slice(0, 5).map(label), `${own.length - 5} more`] : own.map(label));
  const them = (own) => (own.length > 1 ? "them" : "it");
  const features = names.filter((name) => name !== ACTIVITY);

  for (const sensor of new Set(features.map((name) => parts(name).sensor))) {
    if (sensors.includes(sensor)) continue;
    const own = features.filter((name) => parts(name).sensor === sensor);
    add(own, "No such sensor: delete", `The scenario has no sensor “${sensor}”. Place it on the body, or delete ${all(own)}.`);
  }
  const unknown = features.filter((name) => !meanings.has(parts(name).feature));
  add(unknown, "No such feature: delete", `This server cannot measure ${all(unknown)}. Delete ${them(unknown)}.`);

  const below = new Map(names.map((name) => [name, reached(name, children)]));
  const circling = new Set(names.filter((name) => below.get(name).has(name)));
  for (const first of circling) {
    const own = [...circling].filter((name) => below.get(first).has(name) && below.get(name).has(first));
    for (const name of own) circling.delete(name);
    add(own, "Cycle: delete an arrow", `The arrows go round in a cycle through ${all(own)}. Delete or reverse one of the dashed arrows.`, {
      links: links.filter((link) => link.every((name) => own.includes(name))).map(linkKey),
    });
  }

  const most = rules.max_feature_parents;
  for (const name of names) {
    const extra = parents.get(name).filter((parent) => parent !== ACTIVITY).length - most;
    if (extra > 0) add([name], "Too many arrows in", `At most ${most} features may point to ${label(name)}. Delete or reverse ${extra} of those arrows.`);
  }

  if (!beside.has(ACTIVITY)) {
    add(features, "Needs the activity node", `Add the activity node, then draw an arrow from it to ${all(features)}.`);
    return found;
  }
  const joined = reached(ACTIVITY, beside);
  const loose = features.filter((name) => !joined.has(name));
  add(loose, "Not linked: add an arrow", `Nothing links ${all(loose)} to Activity. Draw an arrow from Activity, or delete ${them(loose)}.`);

  // Once the activity's parents, its children and their parents are measured, no other feature changes the answer.
  const telling = new Set([...beside.get(ACTIVITY), ...children.get(ACTIVITY).flatMap((name) => parents.get(name))]);
  const idle = features.filter((name) => joined.has(name) && !telling.has(name));
  add(idle, "No effect: link to Activity", `While every sensor is on, the answer does not depend on ${all(idle)}. Draw an arrow from Activity to make ${them(idle)} count.`, { blocks: false });
  return found;
}
