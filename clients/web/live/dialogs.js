// Live mode's dialogs. They belong to the page, not to a screen, and remove themselves when closed.

import { html } from "/static/situa/dom.js";
import { gettext } from "../text.js";

const CONFIRM_MS = 8000; // long enough to read; too short for a pocket to find the second button

export function openDialog(attributes, title, ...children) {
  const heading = html("h2", { tabindex: -1, autofocus: true }, title);
  const dialog = html("dialog", { "aria-label": title, ...attributes }, html("div", { class: "stack" }, heading, children));
  dialog.classList.add("live-dialog");
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** A second tap, at the top of the screen. A touch anywhere else, or none, means no. */
export function confirmed(title, yes, detail) {
  return new Promise((resolve) => {
    const dialog = openDialog(
      {
        class: "live-confirm",
        onclose: () => resolve(dialog.returnValue === "yes"),
        onclick: (event) => event.target === dialog && dialog.close(),
      },
      title,
      detail && html("p", {}, detail),
      html("button", { onclick: () => dialog.close("yes") }, yes),
      html("button", { class: "plain", onclick: () => dialog.close() }, gettext("Cancel")),
    );
    setTimeout(() => dialog.close(), detail ? 2 * CONFIRM_MS : CONFIRM_MS);
  });
}
