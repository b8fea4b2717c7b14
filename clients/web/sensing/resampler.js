// Turns readings that come unevenly, or in batches, into samples at an even rate.

export const RATE_HZ = 50; // under the 60 Hz that browsers give, and ample for a body's movement
// A longer wait is a hole: a line drawn across it would invent half a step.
const HOLE_S = 0.25;
// A busy page gets its readings late and together, stamped closer than any sensor samples.
const TOGETHER_S = 0.002;
// A batch is spread over the wait before it if that leaves its readings no further apart than this.
const SPREAD_S = 0.04;
const USUAL_STEP_S = 1 / 60;

export class Resampler {
  #onSample;
  #batch = [];
  #batchS = -Infinity;
  #last = { t: -Infinity };

  constructor(onSample) {
    this.#onSample = onSample;
  }

  /** A reading is passed on once the next has shown that its batch is whole. */
  add(t, values) {
    if (t - this.#batchS >= TOGETHER_S) {
      this.#spreadBatch();
      this.#batchS = t;
    }
    this.#batch.push(values);
  }

  #spreadBatch() {
    const batch = this.#batch.splice(0);
    const evenS = (this.#batchS - this.#last.t) / batch.length;
    const stepS = evenS <= SPREAD_S ? evenS : USUAL_STEP_S;
    batch.forEach((values, index) => this.#reach(this.#batchS - (batch.length - 1 - index) * stepS, values));
  }

  #reach(t, values) {
    const last = this.#last;
    this.#last = { t, values };
    if (t - last.t > HOLE_S) return;
    for (let tick = Math.floor(last.t * RATE_HZ) + 1; tick <= Math.floor(t * RATE_HZ); tick++) {
      const share = (tick / RATE_HZ - last.t) / (t - last.t);
      this.#onSample(tick / RATE_HZ, ...last.values.map((value, axis) => value + share * (values[axis] - value)));
    }
  }
}
