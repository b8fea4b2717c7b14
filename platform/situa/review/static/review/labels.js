// The labels being edited: changes, undo, and saving that never overwrites someone else's work unasked.
import { rest } from "../situa/rest.js";

const RETRY_MS = 3000;
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

/** `labels` with `label` in place of `old`. Others of its kind give way where it covers them. */
export function placed(labels, label, old) {
  const others = labels.filter((own) => own !== old).flatMap((own) => {
    if (own.kind !== label.kind || own.end <= label.start || label.end <= own.start) return [own];
    return [{ ...own, end: label.start }, { ...own, start: label.end }].filter((part) => part.end > part.start);
  });
  return [...others, label].sort((a, b) => a.kind.localeCompare(b.kind) || a.start - b.start);
}

export class Labels extends EventTarget {
  now = [];
  past = [];
  undone = [];
  revision = -1;
  conflict = false;
  problem = "";
  #stored = this.now;
  #sending = false;

  /** `onSaved` is given the review that the server answers with. */
  constructor(route, onSaved) {
    super();
    Object.assign(this, { route, onSaved });
  }

  get unsaved() {
    return this.#sending || this.now !== this.#stored;
  }

  /** Follow the server, unless there are changes here that it has not got. */
  follow(review) {
    if (this.unsaved || review.revision <= this.revision) return;
    if (!same(review.labels, this.now)) Object.assign(this, { now: review.labels, past: [], undone: [] });
    this.#stored = this.now;
    this.revision = review.revision;
    this.#tell();
  }

  change(labels) {
    if (same(labels, this.now)) return this.#tell();
    this.undone = [];
    this.#move([labels], this.past);
  }

  undo() {
    this.#move(this.past, this.undone);
  }

  redo() {
    this.#move(this.undone, this.past);
  }

  /** End a conflict. Whichever side loses is one undo away. */
  settle(review, keepMine) {
    this.past.push(keepMine ? review.labels : this.now);
    this.#stored = review.labels;
    Object.assign(this, { now: keepMine ? this.now : review.labels, revision: review.revision, conflict: false });
    this.#save();
  }

  #move(from, to) {
    if (!from.length) return;
    to.push(this.now);
    this.now = from.pop();
    this.#save();
  }

  async #save() {
    if (this.#sending || this.conflict || !this.unsaved) return this.#tell();
    const labels = this.now;
    this.#sending = true;
    this.#tell();
    try {
      const review = await rest("PUT", `${this.route}labels/`, { revision: this.revision, labels });
      Object.assign(this, { revision: review.revision, problem: "" });
      this.#stored = labels;
      this.onSaved(review);
    } catch (error) {
      this.conflict = error.status === 409;
      this.problem = this.conflict ? "" : error.message;
      if (!this.conflict) await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
    this.#sending = false;
    this.#save();
  }

  #tell() {
    this.dispatchEvent(new Event("change"));
  }
}
