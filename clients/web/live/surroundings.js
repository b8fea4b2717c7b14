// Observes the surroundings while they are wanted. A refused microphone or location leaves the rest running.

import { Refused } from "../sensing/refused.js";
import { watchSurroundings } from "../sensing/surroundings.js";
import { status, update } from "./status.js";

const MOST_PER_WINDOW = 50; // the live protocol's limit

let wanted = null;
let watcher = null;
let observations = [];

/** `sources` is `{sound, location}`, or null for nothing at all. Safe to repeat. */
export async function observe(sources) {
  if (JSON.stringify(sources) === JSON.stringify(wanted)) return;
  watcher?.close();
  [wanted, watcher, observations] = [sources, null, []];
  while (sources && wanted === sources) {
    const may = (what) => !status.refused.some((refusal) => refusal.what === what);
    const allowed = { sound: sources.sound && may("microphone"), location: sources.location && may("location") };
    try {
      const opened = await watchSurroundings(allowed, (seen) => wanted === sources && observations.push(seen));
      if (wanted === sources) watcher = opened;
      else opened.close();
      return;
    } catch (error) {
      if (!(error instanceof Refused)) throw error;
      if (may(error.what)) update({ refused: [...status.refused, error] });
    }
  }
}

/** Those made since the last window, timed from this one's start. */
export function observedFor({ start, end }) {
  const taken = observations.splice(0).slice(-MOST_PER_WINDOW);
  return taken.map((seen) => ({ ...seen, t: Number((Math.min(seen.t, end) - start).toFixed(3)) }));
}
