// Adding, renaming and removing what a sheet names, along with every other mention of it.

import { given } from "../../situa/dom.js";

const STATES = ["unknown", "not_worn", "no_data", "paused"];

/** Equal for names that the server takes for one name. */
export const nameKey = (name) => name.normalize("NFKC").trim().replace(/[\s_-]+/g, "_").toLowerCase();
export const toggled = (names, name, on) => (on ? [...new Set([...names, name])] : names.filter((own) => own !== name));

export function nameProblem(name, taken) {
  if (!name) return "Type a name first.";
  if (STATES.includes(nameKey(name))) return `Situa itself reports “${name}”. Choose another name.`;
  const twin = taken.find((own) => nameKey(own) === nameKey(name));
  return twin === undefined ? null : `“${twin}” is already here.`;
}

// With only one context there is only one place to watch an activity, so it is ticked at once.

export function addContext(sheet, name) {
  const activities = sheet.contexts.length ? [] : sheet.activities.map((own) => own.name);
  sheet.contexts.push({ name, purpose: "", activities, prior: [], pinned: [], network: null, model: null });
}

export function addActivity(sheet, name, instruction = "") {
  sheet.activities.push({ name, instruction });
  if (sheet.contexts.length === 1) sheet.contexts[0].activities.push(name);
}

export function renameActivity(sheet, old, name) {
  const renamed = (own) => (own === old ? name : own);
  for (const column of sheet.activities) column.name = renamed(column.name);
  for (const row of sheet.contexts) {
    row.activities = row.activities.map(renamed);
    row.prior = row.prior.map(([own, weight]) => [renamed(own), weight]);
  }
  for (const belief of sheet.settings.beliefs ?? []) belief.activity = renamed(belief.activity);
  for (const goal of goalsNaming(sheet, "activity", old)) goal.activity = name;
  sheet.settings.uncounted &&= sheet.settings.uncounted.map(renamed);
  // A new name that tells nothing must not end the watch for immobility unseen.
  const posture = statedPosture(sheet, old) ?? guessedPosture(name) ?? guessedPosture(old);
  setPosture(sheet, old, null);
  setPosture(sheet, name, posture);
}

export function renameContext(sheet, index, name) {
  for (const goal of goalsNaming(sheet, "context", sheet.contexts[index].name)) goal.context = name;
  sheet.contexts[index].name = name;
}

export function removeContext(sheet, index) {
  removeGoals(sheet, "context", sheet.contexts.splice(index, 1)[0].name);
}

export function removeActivity(sheet, name) {
  sheet.activities = sheet.activities.filter((own) => own.name !== name);
  for (const row of sheet.contexts) row.activities = toggled(row.activities, name, false);
  sheet.settings.beliefs &&= sheet.settings.beliefs.filter((own) => own.activity !== name);
  removeGoals(sheet, "activity", name);
  setPosture(sheet, name, null);
  setUncounted(sheet, name, false);
}

export function setUncounted({ settings }, name, on) {
  settings.uncounted = toggled(settings.uncounted ?? [], name, on);
  if (!settings.uncounted.length) delete settings.uncounted;
}

/** `kind` is "activity" or "context". */
export const goalsNaming = (sheet, kind, name) => (sheet.settings.goals ?? []).filter((own) => own[kind] === name);

function removeGoals({ settings }, kind, name) {
  settings.goals &&= settings.goals.filter((own) => own[kind] !== name);
}

const statedPostures = (sheet) => Object.entries(sheet.settings.postures ?? {});
export const statedPosture = (sheet, name) => new Map(statedPostures(sheet)).get(name);
/** Undefined if the name tells nothing. */
export const guessedPosture = (name) => given("choices").guesses.find(([, pattern]) => new RegExp(pattern).test(nameKey(name)))?.[0];

/** It is written down only where the name would not tell the same. */
export function setPosture(sheet, name, posture) {
  const stated = statedPostures(sheet).filter(([own]) => own !== name);
  if (posture && posture !== (guessedPosture(name) ?? "other")) stated.push([name, posture]);
  if (stated.length) sheet.settings.postures = Object.fromEntries(stated);
  else delete sheet.settings.postures;
}

export const isPinned = (sheet, sensor) => (sheet.settings.policy?.pinned ?? []).some((own) => nameKey(own) === nameKey(sensor));

export function pin(sheet, sensor, on) {
  const others = (sheet.settings.policy?.pinned ?? []).filter((own) => nameKey(own) !== nameKey(sensor));
  if (on || sheet.settings.policy) sheet.settings.policy = { ...sheet.settings.policy, pinned: on ? [...others, sensor] : others };
}

/** Its features stay in the drawn networks, where they are marked for the expert to decide. */
export function removeSensor(sheet, sensor) {
  sheet.sensors = toggled(sheet.sensors, sensor, false);
  pin(sheet, sensor, false);
  for (const row of sheet.contexts) row.pinned = row.pinned.filter((own) => nameKey(own) !== nameKey(sensor));
}
