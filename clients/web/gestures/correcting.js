// The second tap of a correction: what the gesture really was.

import { html } from "/static/situa/dom.js";
import { openDialog } from "../live/dialogs.js";
import { gettext } from "../text.js";

export const UNKNOWN = "unknown";

/** Gives a label, UNKNOWN if it was no gesture, or nothing. The likeliest come first. */
export function askWhatItWas({ label, actual, neighbours }, labels) {
  const shown = actual ?? label;
  const others = [...new Set([...neighbours.map((own) => own.label), ...labels])].filter((own) => own !== shown);
  return new Promise((resolve) => {
    const choice = (value, text, kind) => html("button", { class: kind, onclick: () => dialog.close(value) }, text);
    const name = html("input", { required: true, maxlength: 100, autocomplete: "off", "aria-label": gettext("Another name"), placeholder: gettext("Another name") });
    function named(event) {
      event.preventDefault();
      dialog.close(name.value);
    }
    const dialog = openDialog(
      { class: "gesture-choice", onclose: () => resolve(dialog.returnValue) },
      gettext("What was it?"),
      shown !== UNKNOWN && choice(shown, gettext("%(label)s is right", { label: shown }), ""),
      html("div", { class: "choices" }, others.map((own) => choice(own, own, "plain"))),
      html("form", { onsubmit: named }, name, html("button", { class: "plain" }, gettext("Save"))),
      html("div", { class: "spread" }, choice(UNKNOWN, gettext("No gesture"), "quiet"), choice("", gettext("Cancel"), "quiet")),
    );
  });
}
