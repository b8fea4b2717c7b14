// Runs on the audio thread, and hands the page its samples only while the page asks for them.

class Tap extends AudioWorkletProcessor {
  #wanted = false;

  constructor() {
    super();
    this.port.onmessage = ({ data }) => (this.#wanted = data);
  }

  process([[samples]]) {
    if (this.#wanted && samples) this.port.postMessage(samples.slice());
    return true;
  }
}

registerProcessor("tap", Tap);
