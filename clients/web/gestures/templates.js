// A library's templates, by gesture: looking at them, choosing two to compare, and removing them.

import { html } from "/static/situa/dom.js";
import { rest } from "/static/situa/rest.js";
import { confirmed } from "../live/dialogs.js";
import { attempt, go } from "../parts.js";
import { everyOf } from "../state.js";
import { gettext, locale, ngettext } from "../text.js";
import { legend, trace } from "./traces.js";

const OPEN_UP_TO = 12; // templates; past that, each gesture is folded so that the list fits a phone

export function described({ shared, corrected, seconds, reputation }) {
  const origin = shared ? gettext("Shared") : corrected ? gettext("Corrected") : gettext("Personal");
  const length = seconds.toLocaleString(locale, { style: "unit", unit: "second", unitDisplay: "narrow", maximumFractionDigits: 1 });
  return html(
    "div",
    { class: "row muted small" },
    html("span", { class: shared ? "badge" : "badge good" }, origin),
    html("span", {}, length),
    reputation !== 0 && html("span", {}, gettext("Reputation %(reputation)s", { reputation: reputation.toLocaleString(locale) })),
  );
}

/** With `onChoose`, it can be ticked for comparing. */
export function templateCard(template, { route, trouble, onChoose, onRemoved }) {
  async function remove() {
    const detail = template.shared ? gettext("It goes for everyone who uses this library.") : gettext("This cannot be undone.");
    if (!(await confirmed(gettext("Remove this example of %(label)s?", template), gettext("Remove"), detail))) return;
    if (!(await attempt(trouble, () => rest("DELETE", `${route}templates/${template.id}/`)))) return;
    card.remove();
    onRemoved?.(template);
  }
  const card = html(
    "li",
    { class: "card template" },
    !onChoose && html("strong", {}, template.label),
    trace(template),
    described(template),
    onChoose &&
      html("label", { class: "box" }, html("input", { type: "checkbox", onchange: (event) => onChoose(template, event.target.checked) }), gettext("Compare")),
    template.may_remove && html("button", { class: "quiet danger", onclick: remove }, gettext("Remove")),
  );
  return card;
}

function tending(library, route) {
  const trouble = html("div");
  const name = html("input", { id: "library-name", required: true, maxlength: 100, value: library.name });
  async function rename(event) {
    event.preventDefault();
    if (await attempt(trouble, () => rest("PATCH", route, { name: name.value }))) go(location.hash);
  }
  async function remove() {
    const detail = library.shared
      ? gettext("Its shared templates go for everyone. People keep their personal ones.")
      : gettext("All its templates go too. This cannot be undone.");
    if (!(await confirmed(gettext("Delete %(name)s?", library), gettext("Delete"), detail))) return;
    if (await attempt(trouble, () => rest("DELETE", route))) go("#gestures");
  }
  return html(
    "details",
    { class: "column" },
    html("summary", {}, gettext("Rename or delete this library")),
    html(
      "form",
      { class: "card stack", onsubmit: rename },
      html("label", { for: name.id }, gettext("Name")),
      name,
      trouble,
      html("button", { class: "plain" }, gettext("Rename")),
      html("button", { class: "plain danger", type: "button", onclick: remove }, gettext("Delete library")),
    ),
  );
}

export async function templates(place, { library, route, query, patient }) {
  let all = await everyOf(`${route}templates/`, query);
  const [trouble, chosen] = [html("div"), new Set()];
  const prompt = html("div", { class: "prompt", role: "status" });

  function onChoose({ id }, ticked) {
    chosen[ticked ? "add" : "delete"](id);
    const pair = html("a", { class: "button", href: `#gestures/${library.id}/compare/${[...chosen].join("/")}` }, gettext("Compare these two"));
    const advice = chosen.size === 1 ? gettext("Tick one more to compare.") : gettext("Tick only two to compare.");
    prompt.replaceChildren(chosen.size === 2 ? pair : chosen.size ? html("p", { class: "notice info" }, advice) : "");
  }

  function group(label) {
    const own = () => all.filter((template) => template.label === label);
    const count = html("span", { class: "muted small" });
    const recount = () => (count.textContent = ngettext("%(count)s template", "%(count)s templates", own().length));
    function onRemoved(template) {
      all = all.filter((other) => other !== template);
      onChoose(template, false);
      recount();
      if (!all.length) go(location.hash);
      else if (!own().length) folded.remove();
    }
    const cards = own().map((template) => templateCard(template, { route, trouble, onChoose, onRemoved }));
    const open = all.length <= OPEN_UP_TO || (Boolean(patient) && own().some((template) => !template.shared));
    const folded = html("details", { class: "gesture", open }, html("summary", {}, html("strong", {}, label), count), html("ul", { class: "grid templates" }, cards));
    recount();
    return folded;
  }

  const labels = [...new Set(all.map((own) => own.label))].sort(new Intl.Collator(locale, { numeric: true }).compare);
  const none = html("a", { href: `#gestures/${library.id}/record` }, gettext("Record a gesture first."));
  if (all.length) place.append(legend(), trouble, html("div", {}, labels.map(group)), prompt);
  else place.append(html("p", { class: "empty" }, patient ? gettext("There are no templates here.") : none));
  if (library.may_edit) place.append(tending(library, route));
}
