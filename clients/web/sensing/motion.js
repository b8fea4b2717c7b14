// The phone's accelerometer, the same on every make: g, Android's signs, an even rate.

import { platform } from "../refused.js";
import { followWallClock, unixTime } from "./clock.js";
import { Refused } from "./refused.js";
import { Resampler } from "./resampler.js";

export { RATE_HZ } from "./resampler.js";

const GRAVITY_M_S2 = 9.80665;
// A computer has the event but no sensor behind it. A phone's first reading comes well within this.
const FIRST_READING_MS = 3000;

let listeners = 0;

/** Call it from a tap. `onSample(t, x, y, z)` gets Unix seconds and g, and nothing for the time of a hole. */
export async function openMotion(onSample) {
  if (!window.isSecureContext) throw new Refused("motion", "insecure");
  if (!window.DeviceMotionEvent) throw new Refused("motion", "absent");
  const answer = await DeviceMotionEvent.requestPermission?.().catch(() => "denied");
  if (answer === "denied") throw new Refused("motion", "denied");

  if (listeners++ === 0) followWallClock();
  const closing = new AbortController();
  closing.signal.addEventListener("abort", () => listeners--);
  const resampler = new Resampler((...sample) => closing.signal.aborted || onSample(...sample));
  const scale = (platform() === "ios" ? -1 : 1) / GRAVITY_M_S2; // every browser there has the opposite signs
  const working = await new Promise((resolve) => {
    const read = ({ accelerationIncludingGravity: reading, timeStamp }) => {
      const values = [reading?.x, reading?.y, reading?.z];
      // Exact zeros are a sensor that has not started: even a falling phone reads some noise.
      if (!values.every(Number.isFinite) || !values.some(Boolean)) return;
      resolve(true);
      resampler.add(unixTime(timeStamp), values.map((value) => value * scale));
    };
    window.addEventListener("devicemotion", read, { signal: closing.signal });
    setTimeout(resolve, FIRST_READING_MS, false);
  });
  if (!working) {
    closing.abort();
    throw new Refused("motion", (await isBlocked()) ? "denied" : "absent");
  }
  return { close: () => closing.abort() };
}

/** Android's browsers never ask. Blocked in the site's settings, they just send nothing. */
async function isBlocked() {
  const permission = await navigator.permissions?.query({ name: "accelerometer" }).catch(() => null);
  return permission?.state === "denied";
}
