// Letters that wait on the phone, in order: `{prescription, message}` for a window, or `{paused, id}`.
// A pause is in line with the windows because the server pauses whatever is sent while one runs.

import { store } from "../store.js";
import { status, update } from "./status.js";

// About 100 MB at 50 Hz, which phones' browsers grant. Past it, new windows are dropped and the page says so.
export const LIMIT_S = 24 * 3600;

const letters = () => store("windows");
let lastKey = 0;
let writing = Promise.resolve();

export const waiting = () => letters().count();
export const after = (key, count) => letters().after(key, count);

/** Resolves to its key once it is on disk. One at a time, so that no letter is seen before an earlier one. */
export function post(letter) {
  const written = writing.then(async () => {
    lastKey = Math.max(lastKey + 1, ((await letters().lastKey()) ?? 0) + 1, Date.now());
    await letters().put(lastKey, letter);
    update({ waiting: status.waiting + 1 });
    return lastKey;
  });
  writing = written.catch(() => {});
  return written;
}

export async function remove(key) {
  await letters().delete(key);
  update({ waiting: Math.max(0, status.waiting - 1) });
}
