// Cuts a run of samples into windows, end to end. Time with no samples gives no window, so it stays a gap.

const rounded = (value) => Math.round(value * 1e4) / 1e4; // 0.1 ms and 0.1 mg: finer than any phone measures

export class Cutter {
  #length_s;
  #onWindow;
  #end = null; // of the window being filled, or of the last one
  #samples = null; // null between windows

  /** `onWindow({start, end, samples, last})`: Unix seconds, and `t`, `x`, `y`, `z` as the live protocol has them. */
  constructor(length_s, onWindow) {
    this.#length_s = length_s;
    this.#onWindow = onWindow;
  }

  /** With no `acceleration_g`, time passes but nothing is kept. */
  add(t, acceleration_g) {
    if (t >= (this.#end ?? t)) {
      const follows = this.#end !== null && t < this.#end + this.#length_s;
      this.#hand(!follows);
      this.#end = (follows ? this.#end : Math.floor(t * 1000) / 1000) + this.#length_s;
      this.#samples = { t: [], x: [], y: [], z: [] };
    }
    if (!this.#samples || !acceleration_g) return;
    this.#samples.t.push(Math.max(0, rounded(t - this.#end + this.#length_s)));
    [..."xyz"].forEach((axis, index) => this.#samples[axis].push(rounded(acceleration_g[index])));
  }

  /** Hands over the window being filled, as the last for now. The next cannot begin before its end. */
  flush() {
    this.#hand(true);
  }

  #hand(last) {
    const samples = this.#samples;
    this.#samples = null;
    if (samples) this.#onWindow({ start: this.#end - this.#length_s, end: this.#end, samples, last });
  }
}
