// Sessions are written to the phone first, and stay there until they have ended and the server has all of them.

import { rest } from "/static/situa/rest.js";
import { inTurn } from "../live/locks.js";
import { update } from "../live/status.js";
import { store } from "../store.js";

const RETRY_MS = 15_000; // for a server that was down while the phone stayed online

// The browser's lock orders tabs. Over plain HTTP there is none, so this orders the taps within one.
let last = Promise.resolve();
const alone = (work) => (last = last.catch(() => {}).then(() => inTurn("situa-labels", work)));

export const kept = async () => (await store("labels").all()).map(([, session]) => session);

export const openOf = (sessions) => sessions.find((own) => !own.ended_at);

/** `change` is given the open session, if any, as it is on disk: another tab may have changed it. */
export const amend = (change) =>
  alone(async () => {
    const before = openOf(await kept());
    const after = change(before);
    if (after !== before) await store("labels").put(after.key, { ...after, revision: after.revision + 1 });
  });

/** Tries every session that the server lacks, and gives the first failure, a Refused. */
export async function send() {
  let failure;
  for (const { prescription, key, revision, sent, started_at, ended_at, marks } of await kept()) {
    if (sent === revision) continue;
    try {
      await rest("POST", `prescriptions/${prescription}/sessions/`, { key, revision, started_at, ended_at, marks });
    } catch (error) {
      failure ??= error;
      continue;
    }
    await alone(async () => {
      const now = await store("labels").get(key);
      if (ended_at) await store("labels").delete(key);
      else if (now && now.sent < revision) await store("labels").put(key, { ...now, sent: revision });
    });
  }
  return failure;
}

/** From now on, sends what waits on any screen. Label does its own sending, since it shows the outcome. */
export function keepSendingLabels() {
  let busy = false;
  async function attempt() {
    if (busy || location.hash.startsWith("#label")) return;
    busy = true;
    try {
      await send();
      update({ labelsWaiting: (await kept()).some((own) => own.sent < own.revision) });
    } finally {
      busy = false;
    }
  }
  const soon = () => attempt().catch(console.error);
  for (const event of ["online", "hashchange"]) addEventListener(event, soon);
  setInterval(soon, RETRY_MS);
  soon();
}
