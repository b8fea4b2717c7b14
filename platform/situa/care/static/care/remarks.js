// Sends notes and corrections, and takes them back.

import { rest } from "../situa/rest.js";
import { correct } from "./inspector.js";

export function takeRemarks({ patient, day }, refresh) {
  const [form, refused] = ["#note", "#refused"].map((id) => document.querySelector(id));
  const cancel = form.querySelector("[type=reset]");
  let editing = null;
  let busy = false;

  /** One at a time, so that a double click sends nothing twice. */
  async function send(request) {
    if (busy) return;
    busy = true;
    refused.hidden = true;
    try {
      await request();
      await refresh();
    } catch (error) {
      Object.assign(refused, { hidden: false, textContent: error.message });
    }
    busy = false;
  }

  function onSubmit(own, request) {
    own.addEventListener("submit", (event) => {
      event.preventDefault();
      send(request);
    });
  }

  onSubmit(document.querySelector("#correct"), () => correct(patient));
  onSubmit(form, async () => {
    const note = { date: day, text: form.elements.text.value, shared: form.elements.shared.checked };
    await rest(editing ? "PATCH" : "POST", `patients/${patient}/notes/${editing ? `${editing}/` : ""}`, note);
    form.reset();
  });
  form.addEventListener("reset", () => {
    editing = null;
    cancel.hidden = true;
  });
  document.addEventListener("click", ({ target }) => {
    const asked = target.closest("button")?.dataset ?? {};
    if (asked.delete && confirm(asked.ask)) send(() => rest("DELETE", `patients/${patient}/${asked.delete}`));
    if (!asked.edit) return;
    editing = asked.edit;
    cancel.hidden = false;
    form.elements.text.value = target.closest("li").querySelector(".written").textContent;
    form.elements.shared.checked = Boolean(asked.shared);
    form.elements.text.focus();
  });
}
