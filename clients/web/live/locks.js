// Keeps two tabs from doing one job. The browser frees a lock when its tab goes.

export const RECORDING = "situa-recording";
export const SENDING = "situa-sending";
export const ANSWERING = "situa-answering";

// Absent on a page that is not secure, where there is no motion to record either.
const { locks } = navigator;
const mine = new Set();

export const inTurn = (name, work) => (locks ? locks.request(name, work) : work());

export const heldElsewhere = async (name) =>
  Boolean(locks) && (await locks.query()).held.some((lock) => lock.name === name) && !mine.has(name);

/** Resolves to a function that releases it, or to null if another tab has it. */
export function hold(name) {
  if (!locks) return () => {};
  return new Promise((resolve) =>
    locks.request(name, { ifAvailable: true }, async (lock) => {
      if (!lock) return resolve(null);
      mine.add(name);
      await new Promise(resolve);
      mine.delete(name);
    }),
  );
}
