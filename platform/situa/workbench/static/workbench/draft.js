// The draft that a page edits. It saves itself, remembers how to undo, and never saves over a colleague's work unasked.

import { given } from "../situa/dom.js";
import { rest } from "../situa/rest.js";
import { settleConflict } from "./conflict.js";

const QUIET_MS = 400; // after the last change, before saving
const RETRY_MS = 5000;
const UNDO_STEPS = 200;

class Draft {
  #stored; // the server's last word
  #storedText;
  #past = [];
  #future = [];
  #typingIn = null;
  #timer;
  #saving = null;
  #events = new EventTarget();
  trouble = ""; // why the last save failed

  constructor(stored) {
    this.#accept(stored);
    this.sheet = stored.sheet;
  }

  get id() { return this.#stored.id; }
  get problems() { return this.#stored.problems; }
  get isPublished() { return this.#stored.is_published; }
  get unsaved() { return JSON.stringify(this.sheet) !== this.#storedText; }
  get canUndo() { return this.#past.length > 0; }
  get canRedo() { return this.#future.length > 0; }

  /** "sheet": it has changed, and the listener is told the field that is being typed in. "saved": a save has ended. */
  on(event, listener) {
    this.#events.addEventListener(event, ({ detail }) => listener(detail));
  }

  /** Keystrokes in one field, named by `typingIn`, make one step to undo. */
  change(edit, typingIn = null) {
    const before = JSON.stringify(this.sheet);
    edit(this.sheet);
    if (JSON.stringify(this.sheet) === before) return;
    if (!typingIn || typingIn !== this.#typingIn) this.#past = [...this.#past.slice(1 - UNDO_STEPS), before];
    this.#future = [];
    this.#changed(typingIn);
  }

  undo() { this.#step(this.#past, this.#future); }
  redo() { this.#step(this.#future, this.#past); }

  /** Resolves once the server has everything. Rejects with an error whose message can be shown. */
  async saved() {
    clearTimeout(this.#timer);
    while (this.#saving || this.unsaved) await (this.#saving ??= this.#save().finally(() => (this.#saving = null)));
  }

  /** Puts a scenario's text, or a File, in place of everything. It can be undone. */
  async replaceWith(source) {
    await this.saved();
    const body = new FormData();
    body.set("revision", this.#stored.revision);
    body.set(source instanceof File ? "file" : "document", source);
    const stored = await rest("PUT", `drafts/${this.id}/`, body);
    this.#accept(stored);
    this.change((sheet) => Object.assign(sheet, stored.sheet));
    this.#tell("saved");
  }

  #step(from, to) {
    if (!from.length) return;
    to.push(JSON.stringify(this.sheet));
    this.sheet = JSON.parse(from.pop());
    this.#changed(null);
  }

  #changed(typingIn) {
    this.#typingIn = typingIn;
    this.#saveIn(QUIET_MS);
    this.#tell("sheet", typingIn);
  }

  #saveIn(ms) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.saved().catch(() => {}), ms); // `trouble` has it
  }

  async #save() {
    const text = JSON.stringify(this.sheet);
    try {
      this.#accept(await rest("PUT", `drafts/${this.id}/`, { revision: this.#stored.revision, sheet: this.sheet }), text);
      this.trouble = "";
    } catch (error) {
      if (error.status === 409) return await this.#settle(error);
      this.trouble = error.message;
      if (error.status !== 400) this.#saveIn(RETRY_MS);
      throw error;
    } finally {
      this.#tell("saved");
    }
  }

  async #settle({ message, body }) {
    const sheets = { base: JSON.parse(this.#storedText), mine: this.sheet, theirs: body.draft.sheet };
    const chosen = await settleConflict(message, body.changes, sheets);
    this.#accept(body.draft);
    if (chosen === this.sheet) return;
    this.sheet = chosen;
    this.#past = []; // undoing would bring back what the colleague replaced
    this.#future = [];
    this.#tell("sheet", null);
  }

  #accept(stored, text = JSON.stringify(stored.sheet)) {
    this.#stored = stored;
    this.#storedText = text;
  }

  #tell(event, detail) {
    this.#events.dispatchEvent(new CustomEvent(event, { detail }));
  }
}

export const draft = new Draft(given("draft-state"));
