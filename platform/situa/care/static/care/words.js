// How the day's scripts write times and votes.

import { spoken } from "../situa/dom.js";

export const STATES = ["unknown", "no_data", "not_worn", "paused"];

const vote = ({ member, context, share, age_s }) =>
  `${spoken(member)} says ${context === "unknown" ? "a new place" : spoken(context)} ` +
  `(${Math.round(share * 100)}%, ${age_s < 90 ? `${age_s} s` : `${Math.round(age_s / 60)} min`} old)`;

export const votesOf = ({ votes }) => (votes.length ? `Votes on the context: ${votes.map(vote).join("; ")}.` : "");
export const sensorsOf = ({ sensors }) => (sensors.length ? `Sensors used: ${sensors.map(spoken).join(", ")}.` : "");
export const confidenceOf = ({ activity, confidence }) =>
  STATES.includes(activity) ? "–" : `${Math.floor(confidence * 100 + 1e-6)}%`;

/** Without the features' names, such as "(waist.movement_x)", which are for experts. */
export const explanationOf = ({ text, reasons }) =>
  reasons.reduce((said, { feature }) => said.replace(` (${feature})`, "").replace(` (${feature.split(".").pop()})`, ""), text);

export const labelOf = ({ activity, context }) =>
  context && context !== activity ? `${spoken(activity)} · ${context === "unknown" ? "unknown place" : spoken(context)}` : spoken(activity);

/** Writes a time in the patient's zone, with seconds unless told otherwise. */
export function clockIn(timeZone) {
  const format = new Intl.DateTimeFormat("en-GB", { timeZone, timeStyle: "medium" });
  return (ms, seconds = true) => format.format(ms).slice(0, seconds ? 8 : 5);
}

export function duration(ms) {
  const s = Math.round(ms / 1000);
  const minutes = Math.round(s / 60);
  const parts = s < 600 ? [[Math.floor(s / 60), "min"], [s % 60, "s"]] : [[Math.floor(minutes / 60), "h"], [minutes % 60, "min"]];
  return parts.filter(([amount]) => amount).map((part) => part.join(" ")).join(" ") || "under 1 s";
}
