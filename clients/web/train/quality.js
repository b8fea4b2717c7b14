// Trims a step's motion, and says whether it is fit to learn from. Samples are [t, x, y, z], at an even rate.

import { RATE_HZ } from "../sensing/motion.js";
import { mean, median, sum, variance } from "../sensing/statistics.js";

// To finish early the patient has to reach for the phone, which is never the activity.
const REACHING_S = 2;
// Handling is looked for this far into each end. Further in, a change is part of the activity.
const HANDLING_S = 10;
// A second is handling if the phone is turned this far from its usual tilt, or shaken this much more than usual.
const TURNED = Math.cos((30 * Math.PI) / 180);
const [SHAKEN_TIMES, SHAKEN_G] = [2.5, 0.04];
// A resting body can be as quiet as a table, whose readings flicker by a browser's step of 0.01 g. But it is seldom level.
const QUIET_G = 0.01;
const LEVEL = Math.cos((5 * Math.PI) / 180);
// With less of its time covered than this, a step is better recorded again.
const WHOLE = 0.8;
const LEAST_WINDOWS = 2;

/**
 * `problem` is null, "missing" (nothing to keep), "patchy" or "still". `early`: the patient ended it by hand.
 * The times are in Unix seconds.
 */
export function judge(samples, { startS, endS, early, windowS }) {
  const lastS = early ? endS - REACHING_S : endS;
  const whole = samples.filter(([t]) => t >= startS && t < lastS);
  const seconds = withoutHandling(bySecond(whole));
  const kept = seconds.flatMap((second) => second.samples);
  let problem = null;
  if (longestRunS(kept) < LEAST_WINDOWS * windowS) problem = "missing";
  else if (seconds.filter(isOnTable).length > seconds.length / 2 || isFrozen(kept)) problem = "still";
  else if (whole.length / RATE_HZ < WHOLE * (lastS - startS)) problem = "patchy";
  return { samples: kept, problem };
}

function bySecond(samples) {
  return Array.from({ length: Math.floor(samples.length / RATE_HZ) }, (_, index) => {
    const own = samples.slice(index * RATE_HZ, (index + 1) * RATE_HZ);
    const axes = [1, 2, 3].map((axis) => own.map((sample) => sample[axis]));
    return { samples: own, gravity: axes.map(mean), movementG: Math.sqrt(sum(axes.map(variance))) };
  });
}

function withoutHandling(seconds) {
  const usualGravity = [0, 1, 2].map((axis) => median(seconds.map(({ gravity }) => gravity[axis])));
  const mostG = SHAKEN_TIMES * median(seconds.map(({ movementG }) => movementG)) + SHAKEN_G;
  const handled = seconds.map(({ gravity, movementG }) => movementG > mostG || cosine(gravity, usualGravity) < TURNED);
  const reach = Math.min(HANDLING_S, Math.floor(seconds.length / 3));
  const cut = (inwards) => inwards.slice(0, reach).lastIndexOf(true) + 1;
  return seconds.slice(cut(handled), seconds.length - cut([...handled].reverse()));
}

const cosine = (a, b) => sum(a.map((value, axis) => value * b[axis])) / (Math.hypot(...a) * Math.hypot(...b));

const isOnTable = ({ gravity, movementG }) => movementG < QUIET_G && Math.abs(cosine(gravity, [0, 0, 1])) > LEVEL;

const isFrozen = (samples) => samples.every((sample) => [1, 2, 3].every((axis) => sample[axis] === samples[0][axis]));

/** A hole of under a second leaves a window usable, so it ends no run. */
function longestRunS(samples) {
  let [longestS, sinceS, beforeS] = [0, 0, -Infinity];
  for (const [t] of samples) {
    if (t - beforeS > 1) sinceS = t;
    beforeS = t;
    longestS = Math.max(longestS, t - sinceS);
  }
  return longestS;
}
