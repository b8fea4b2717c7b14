// Unix time that never runs backwards. The page's own clock is steady but stops in sleep; the wall clock can be set.

// A wall clock this far ahead means sleep, or that it was set forward. Less is only the two drifting apart.
const JUMP_S = 1;

const wallAheadS = () => (Date.now() - performance.now()) / 1000;
let originS = wallAheadS();

/** The Unix seconds of a reading of the page's clock, such as an event's `timeStamp`. */
export function unixTime(pageMs) {
  if (wallAheadS() - originS > JUMP_S) originS = wallAheadS();
  return originS + pageMs / 1000;
}

export const now = () => unixTime(performance.now());

/** Follow a wall clock that was set back. Only between recordings, which would otherwise overlap themselves. */
export function followWallClock() {
  if (originS - wallAheadS() > JUMP_S) originS = wallAheadS();
}

/** ISO 8601 on the wearer's clock, with its offset, since habits go by the local hour. */
export function localTime(unixS) {
  const offsetMin = -new Date(unixS * 1000).getTimezoneOffset();
  const local = new Date((unixS + offsetMin * 60) * 1000).toISOString().slice(0, 19);
  const offset = new Date(Math.abs(offsetMin) * 60_000).toISOString().slice(11, 16);
  return `${local}${offsetMin < 0 ? "-" : "+"}${offset}`;
}
