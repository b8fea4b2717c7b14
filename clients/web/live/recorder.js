// Turns the phone's motion into numbered windows in the spool. It runs from Start to Stop, whichever screen is shown.

import { rest } from "/static/situa/rest.js";
import { keepAwake } from "../awake.js";
import { beep, buzz } from "../cues.js";
import { now } from "../sensing/clock.js";
import { openMotion } from "../sensing/motion.js";
import { sourcesFor } from "../sensing/surroundings.js";
import { store } from "../store.js";
import { gettext } from "../text.js";
import { nudge } from "./courier.js";
import { RECORDING, hold } from "./locks.js";
import { setPaused } from "./pause.js";
import { LIMIT_S, post } from "./spool.js";
import { follow, isPaused, status, update } from "./status.js";
import { observe, observedFor } from "./surroundings.js";
import { Cutter } from "./windows.js";

const STALL_S = 3; // a busy page delays its events, but not for this long
const LOOK_EVERY_MS = 1000;
const REPORT_EVERY_S = 300; // the phone's state goes with a window when it changes, and this often in any case

let run = null; // from Start to Stop: {state, sensor, battery, cutter, prescription, seq, reported, endings}

export const recordedFor = () => run?.prescription.id;

/** Call it from a tap. Throws the Refused of `openMotion`. */
export async function start(state) {
  // Both are asked for at once, since an iPhone grants motion only straight after the tap.
  const [held, opening] = [hold(RECORDING), openMotion(sense)];
  const motion = await opening.catch(async (error) => {
    (await held)?.();
    throw error;
  });
  const release = await held;
  if (!release) {
    motion.close();
    return update({ problem: gettext("Situa is already recording in another tab or window. Use that one, or close it first.") });
  }
  const watching = new AbortController();
  const began = now();
  const timer = setInterval(() => {
    if (now() - (status.sensedAt ?? began) > STALL_S) stall();
    keepToChoices(); // they may have been changed on another screen
  }, LOOK_EVERY_MS);
  document.addEventListener("visibilitychange", () => document.hidden && stall(), watching);
  addEventListener("pagehide", stall, watching);
  const endings = [motion.close, () => clearInterval(timer), () => watching.abort(), keepAwake(), release];
  const own = (run = { state, sensor: state.sensor, endings });
  beginStream(state.prescription);
  update({ recording: true, sensedAt: null, stalled: false, gap: null, interruptedAt: null, problem: "", refused: [], signedOut: false });
  endings.push(follow(keepToChoices));
  own.battery = await navigator.getBattery?.().catch(() => null);
}

export function stop() {
  if (!run) return;
  run.cutter.flush();
  for (const end of run.endings) end();
  run = null;
  observe(null);
  store("notes").delete("recorded");
  update({ recording: false, stalled: false, full: false });
}

/** What was sensed up to now goes ahead of the pause, or of its end. */
export function pause(paused) {
  run?.cutter.flush();
  return setPaused(paused);
}

/** Goes over to the prescription that has taken this one's place. */
export async function moveTo(id) {
  const asked = ["", "consent/"].map((route) => rest("GET", `prescriptions/${id}/${route}`));
  const [successor, consent] = await Promise.all(asked).catch(() => []);
  if (!successor || !run || run.prescription.id === id) return;
  const { state } = run;
  if (consent.agreed && successor.scenario.document.sensors.includes(run.sensor)) {
    run.cutter.flush();
    beginStream(successor);
  } else {
    stop();
    update({ problem: gettext("Your care team has changed what Situa follows, so recording has stopped. Press Start to go on.") });
  }
  state.refresh().catch(() => {});
}

function beginStream(prescription) {
  const cutter = new Cutter(prescription.scenario.document.window_s, keep);
  Object.assign(run, { prescription, cutter, seq: 0, reported: null });
  update({ stream: crypto.randomUUID(), scenario: prescription.scenario.document, result: null });
}

function keepToChoices() {
  if (!run) return;
  const { state, prescription, sensor } = run;
  const withdrawn = state.prescription?.id === prescription.id && !(state.consent?.agreed && state.sensor === sensor);
  if (status.signedOut || withdrawn) return stop();
  observe(isPaused() || status.stalled ? null : sourcesFor(status.scenario, state.privacy));
}

const isWanted = () => !isPaused() || run.state.privacy?.report_falls;

function sense(t, x, y, z) {
  if (!run) return;
  const before = status.sensedAt ?? t;
  status.sensedAt = t; // fifty times a second, so nobody is told
  run.cutter.add(t, isWanted() ? [x, y, z] : null);
  if (t - before > STALL_S && isWanted()) update({ stalled: false, gap: [before, t] });
  else if (status.stalled) update({ stalled: false });
}

/** The page may never run again, so what it holds is written now. */
function stall() {
  if (status.stalled) return;
  update({ stalled: true });
  run?.cutter.flush();
  if (isPaused()) return;
  beep("problem"); // nobody sees the screen in a pocket
  buzz("problem");
}

async function keep(window) {
  const { sensor, prescription } = run;
  const message = {
    type: "window",
    stream: status.stream,
    seq: run.seq++,
    start: new Date(Math.round(window.start * 1000)).toISOString(),
    sensors: window.samples.t.length ? { [sensor]: window.samples } : {},
    surroundings: observedFor(window),
    devices: devicesIfDue(window),
    last: window.last,
  };
  store("notes").put("recorded", window.end).catch(() => {}); // a full disk is reported below
  const room = status.waiting * (window.end - window.start) < LIMIT_S;
  const kept = room && (await post({ prescription: prescription.id, message }).catch(() => false));
  update({ full: !kept && status.recording });
  nudge();
}

function devicesIfDue({ end }) {
  const state = status.stalled ? "lost" : isWanted() ? "streaming" : "asleep";
  const device = { state, battery_percent: run.battery ? Math.round(run.battery.level * 100) : null };
  const text = JSON.stringify(device);
  if (text === run.reported?.text && end - run.reported.at < REPORT_EVERY_S) return null;
  run.reported = { text, at: end };
  return { [run.sensor]: device };
}
