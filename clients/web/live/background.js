// What goes on whenever the app is open, on any screen: sending what waits, and asking about falls.

import { keepSendingLabels } from "../label/keeping.js";
import { store } from "../store.js";
import { gettext } from "../text.js";
import { count } from "./counting.js";
import { beginSending } from "./courier.js";
import { noteFalls, recallFalls } from "./falls.js";
import { RECORDING, heldElsewhere } from "./locks.js";
import { checkPause, pauseHeard, recallPause } from "./pause.js";
import { lockWhenIdle } from "./pocket.js";
import { moveTo, recordedFor, stop } from "./recorder.js";
import { isPaused, status, update } from "./status.js";

let begun;

/** Safe to repeat. */
export const begin = (state) => (begun ??= setUp(state));

async function setUp(state) {
  await recallPause();
  lockWhenIdle(state);
  if (!(await heldElsewhere(RECORDING))) update({ interruptedAt: (await store("notes").get("recorded")) ?? null });
  await recallFalls();
  beginSending({ user: state.user, result, paused: pauseHeard, ended });
  keepSendingLabels();
}

async function result(message, policy) {
  await noteFalls(message.falls);
  if (message.stream !== status.stream) return;
  update({ result: message });
  count(message);
  if (!status.wish && policy && policy.paused !== isPaused()) await checkPause(policy.paused);
  if (message.moved_to) await moveTo(message.moved_to);
}

function ended(prescription) {
  if (recordedFor() === prescription) stop();
  update({ problem: gettext("Your care team has ended this monitoring. What was recorded after that is not kept.") });
}
