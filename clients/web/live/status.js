// What live mode knows now. Its parts write here, and the screen follows.

import { state } from "../state.js";

export const status = {
  recording: false,
  sensedAt: null, // Unix seconds: the newest sample
  stalled: false, // the browser has stopped the sensors
  gap: null, // [start, end] of the last such stop
  interruptedAt: null, // when a recording ended because the page was closed
  stream: null,
  scenario: null, // the document that the stream is judged by
  result: null, // the stream's newest
  set: null, // {stream, seq, activity, count, endedAt}: the latest set of repetitions
  corrected: [], // {id, result, kind, name}: what the patient has said that a result really was
  wish: null, // {paused, id}: a pause or resume that the server has yet to hear
  offline: false,
  signedOut: false,
  waiting: 0, // messages in the spool
  labelsWaiting: null, // whether any were left by the last try to send them
  full: false, // windows are being lost for lack of room
  refused: [], // a Refused for the microphone, the location or both
  held: "", // why the server cannot answer for now
  problem: "", // what the server would not store, or why recording stopped
  help: null, // {times, answer, sent, problem}: the answer to the last fall
};

const listeners = new Set();

export function update(changes) {
  Object.assign(status, changes);
  for (const listener of listeners) listener();
}

/** Returns a function that stops following. */
export function follow(listener) {
  listeners.add(listener);
  listener();
  return () => listeners.delete(listener);
}

/** A result as the patient has put it right. */
export const asCorrected = (result) =>
  status.corrected.filter((own) => own.result === result).reduce((said, { kind, name }) => ({ ...said, [kind]: name }), result);

export function isPaused() {
  const { paused, paused_until: until } = state.privacy ?? {};
  return status.wish?.paused ?? (Boolean(paused) && !(Date.parse(until) <= Date.now()));
}
