// Recording examples of a gesture.

import { html } from "/static/situa/dom.js";
import { rest } from "/static/situa/rest.js";
import { attempt } from "../parts.js";
import { gettext, ngettext } from "../text.js";
import { capture, MOST_SAMPLES, stream } from "./capture.js";
import { templateCard } from "./templates.js";
import { legend } from "./traces.js";

export function record(place, { library, route }) {
  const shared = library.shared && library.may_edit;
  const name = html("input", { id: "gesture-name", list: "gesture-names", required: true, maxlength: 100, autocomplete: "off" });
  const [trouble, outcome] = [html("div"), html("div", { role: "status" })];
  const added = html("ul", { class: "grid templates" });
  const key = legend();
  key.hidden = true;
  // Stretches of unbroken motion. Each stays here until the server has answered for it.
  let takes = [[]];

  async function keep() {
    const label = name.value;
    let count = 0;
    takes = takes.filter((own) => own.length);
    const worked = await attempt(trouble, async () => {
      for (; takes.length; takes.shift()) {
        const { templates } = await rest("POST", `${route}templates/`, { label, shared, ...stream(takes[0]) });
        added.prepend(...templates.map((own) => templateCard(own, { route, trouble })));
        count += templates.length;
        key.hidden = false;
      }
    });
    if (!worked) trouble.append(html("button", { class: "plain", onclick: keep }, gettext("Send again")));
    const text = ngettext(
      "%(count)s example of %(label)s was added. Remove it if it went wrong.",
      "%(count)s examples of %(label)s were added. Remove any that went wrong.",
      count,
      { label },
    );
    outcome.replaceChildren(count ? html("p", { class: "notice" }, text) : "");
  }

  const motion = capture({
    ready() {
      takes = [[]];
      for (const own of [trouble, outcome]) own.replaceChildren();
      return name.reportValidity();
    },
    onSample: (sample) => takes.at(-1).push(sample) >= MOST_SAMPLES && motion.stop(),
    onHole: () => takes.push([]),
    onStop: keep,
  });
  place.append(
    html(
      "div",
      { class: "card stack column" },
      html("label", { for: name.id }, gettext("Name of the gesture")),
      name,
      html("datalist", { id: "gesture-names" }, library.labels.map((value) => html("option", { value }))),
      html("p", {}, gettext("Press Start. Make the gesture three times, holding still for a second before and after each. Then press Stop.")),
      motion.element,
      html(
        "p",
        { class: "muted small" },
        shared ? gettext("Everyone who uses this library gets these examples.") : gettext("These examples are used only for you."),
      ),
    ),
    trouble,
    outcome,
    key,
    added,
  );
  return motion.leave;
}
