// Acknowledges and dismisses. It listens on the document, because lists of alerts are replaced while a page is open.

import { html } from "../situa/dom.js";
import { rest } from "../situa/rest.js";

const MAX_NOTE = 1000;
const DONE = { acknowledge: "Acknowledged.", dismiss: "Dismissed." };
const announcer = document.body.appendChild(html("p", { class: "unseen", "aria-live": "polite" }));
const refresh = () => document.dispatchEvent(new CustomEvent("situa:alerts"));

async function close(id, how, note = "") {
  announcer.textContent = "";
  await rest("POST", `alerts/${id}/${how}/`, { note }).finally(refresh);
  announcer.textContent = DONE[how];
}

/** The button is about to go. The next alert's is not given the focus, where one more key would close it unread. */
function keepPlace() {
  const heading = document.querySelector("h1");
  heading.tabIndex = -1;
  heading.focus({ preventScroll: true });
}

function ask(alert, trouble = "") {
  const [title, detail] = [...alert.querySelectorAll("p")].map((own) => own.textContent);
  const note = html("textarea", { id: "alert-note", rows: 3, maxlength: MAX_NOTE });
  const problem = html("p", { class: "problem", role: "alert" }, trouble);
  const closing = (how) => () =>
    close(alert.dataset.alert, how, note.value).then(
      () => (dialog.close(), keepPlace()),
      (error) => (problem.textContent = error.message),
    );
  const dialog = html("dialog", { class: "alert-note", "aria-labelledby": "alert-note-title", onclose: () => dialog.remove() },
    html("div", { class: "stack" },
      html("h2", { id: "alert-note-title" }, title),
      html("p", {}, detail),
      html("label", { for: note.id }, "Note for the care team"),
      note,
      problem,
      html("div", { class: "row" },
        html("button", { type: "button", onclick: closing("acknowledge") }, "Acknowledge"),
        html("button", { type: "button", class: "plain", onclick: closing("dismiss") }, "Dismiss"),
        html("button", { type: "button", class: "quiet", onclick: () => dialog.close() }, "Cancel"))));
  document.body.appendChild(dialog).showModal();
}

document.addEventListener("click", (event) => {
  const button = event.target.closest?.("[data-alert] [data-close]");
  if (!button || event.detail > 1) return; // a double click would land on the alert that has moved up
  const alert = button.closest("[data-alert]");
  if (!button.dataset.close) return ask(alert);
  close(alert.dataset.alert, button.dataset.close).then(keepPlace, (error) => ask(alert, error.message));
});
