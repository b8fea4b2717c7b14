// What the nodes are called in plain words.
import { given, spoken } from "../../situa/dom.js";

export const ACTIVITY = "activity";
export const rules = given("network-rules");
export const meanings = new Map(rules.features);

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
export const listed = (names) => new Intl.ListFormat("en-GB").format(names);

/** A sensor's name may hold dots, and a feature's may not. */
export function parts(name) {
  const dot = name.lastIndexOf(".");
  return { sensor: name.slice(0, Math.max(dot, 0)), feature: name.slice(dot + 1) };
}

/** Such as ["Tilt", "along x"], or just ["Bounce"]. */
export function titleAndAxes(feature) {
  const [, stem, first, second] = feature.match(/^(.+)_([xyz])([xyz])?$/) ?? [null, feature];
  return [capital(spoken(stem)), second ? `of ${first} and ${second}` : first && `along ${first}`].filter(Boolean);
}

export const title = (feature) => titleAndAxes(feature).join(" ");

export function label(name) {
  const { sensor, feature } = parts(name);
  return sensor ? `${title(feature)} (${spoken(sensor)})` : title(feature);
}

export const meaning = (name) =>
  name === ACTIVITY ? "What the patient is doing" : capital(meanings.get(parts(name).feature) ?? "");

export const linkLabel = ([from, to]) => `Arrow from ${label(from)} to ${label(to)}`;
