// One connection to a prescription's stream socket, read one answer at a time.

// A server's first answer may wait for its kernels to compile. Later, silence means that the line is dead.
const FIRST_ANSWER_MS = 90_000;
const ANSWER_MS = 30_000;
const OPEN_MS = 15_000;

export class Broken extends Error {}

export class Line {
  #socket;
  #received = [];
  #wake = () => {};
  #patience_ms = FIRST_ANSWER_MS;
  closed = false;
  policy = null;

  constructor(prescription) {
    this.prescription = prescription;
    this.#socket = new WebSocket(`${location.origin.replace("http", "ws")}/ws/v1/prescriptions/${prescription}/stream/`);
    this.#socket.onopen = () => this.#wake();
    this.#socket.onclose = () => this.close();
    this.#socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if (message.type === "policy") this.policy = message;
      if (message.type === "result" || message.type === "error") this.#received.push(message);
      this.#wake();
    };
  }

  async send(message) {
    await this.#until(() => this.#socket.readyState === WebSocket.OPEN, OPEN_MS);
    this.#socket.send(JSON.stringify(message));
  }

  /** The result or error of the oldest unanswered message. Throws Broken. */
  async answer() {
    await this.#until(() => this.#received.length, this.#patience_ms);
    this.#patience_ms = ANSWER_MS;
    return this.#received.shift();
  }

  close() {
    this.closed = true;
    this.#socket.close();
    this.#wake();
  }

  async #until(ready, patience_ms) {
    const timer = setTimeout(() => this.close(), patience_ms);
    while (!ready() && !this.closed) await new Promise((resolve) => (this.#wake = resolve));
    clearTimeout(timer);
    if (!ready()) throw new Broken();
  }
}
