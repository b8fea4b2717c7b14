// Sends notes and corrections, and takes them back.

import { rest } from "../situa/rest.js";
import { correct, sayUndone } from "./inspector.js";

export function takeRemarks({ patient, day }, refresh) {
  const [form, ...refusals] = ["#note", "#note-refused", "#correction-refused"].map((id) => document.querySelector(id));
  const cancel = form.querySelector("[type=reset]");
  let editing = null;
  let busy = false;

  /** One at a time, so that a double click sends nothing twice. A refusal is shown in the card of its kind. */
  async function send(request, ofNote) {
    if (busy) return;
    busy = true;
    for (const own of refusals) own.hidden = true;
    try {
      await request();
      await refresh();
    } catch (error) {
      Object.assign(refusals[ofNote ? 0 : 1], { hidden: false, textContent: error.message });
    }
    busy = false;
  }

  function onSubmit(own, request) {
    own.addEventListener("submit", (event) => {
      event.preventDefault();
      send(request, own === form);
    });
  }

  onSubmit(document.querySelector("#correct"), () => correct(patient));
  onSubmit(form, async () => {
    const note = { date: day, text: form.elements.text.value, shared: form.elements.shared.checked };
    if (!note.text.trim()) throw new Error("The note is empty. Write something first.");
    await rest(editing ? "PATCH" : "POST", `patients/${patient}/notes/${editing ? `${editing}/` : ""}`, note);
    form.reset();
  });
  form.addEventListener("reset", () => {
    editing = null;
    cancel.hidden = true;
  });
  document.addEventListener("click", ({ target }) => {
    const asked = target.closest("button")?.dataset ?? {};
    if (asked.delete && confirm(asked.ask)) {
      const ofNote = asked.delete.startsWith("notes/");
      send(async () => {
        await rest("DELETE", `patients/${patient}/${asked.delete}`);
        if (!ofNote) sayUndone();
      }, ofNote);
    }
    if (!asked.edit) return;
    editing = asked.edit;
    cancel.hidden = false;
    form.elements.text.value = target.closest("li").querySelector(".written").textContent;
    form.elements.shared.checked = Boolean(asked.shared);
    form.elements.text.focus();
  });
}
