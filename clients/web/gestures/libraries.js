// The list of libraries, and making a new one.

import { html } from "/static/situa/dom.js";
import { rest } from "/static/situa/rest.js";
import { attempt, go } from "../parts.js";
import { everyOf } from "../state.js";
import { gettext, ngettext } from "../text.js";

function card(library) {
  const { shared_templates: shared, personal_templates: personal } = library;
  const badge = (text) => html("span", { class: "badge" }, text);
  return html(
    "a",
    { class: "card library", href: `#gestures/${library.id}` },
    html("strong", {}, library.name),
    html("span", {}, ngettext("%(count)s gesture", "%(count)s gestures", library.labels.length)),
    html(
      "span",
      { class: "row" },
      library.shared && badge(ngettext("%(count)s shared template", "%(count)s shared templates", shared)),
      (personal > 0 || !library.shared) && badge(ngettext("%(count)s personal template", "%(count)s personal templates", personal)),
    ),
  );
}

function making(user) {
  const trouble = html("div");
  const name = html("input", { id: "library-name", required: true, maxlength: 100, autocomplete: "off" });
  const shared = html("input", { type: "checkbox", checked: user.role === "expert" });
  async function make(event) {
    event.preventDefault();
    await attempt(trouble, async () => {
      const made = await rest("POST", "libraries/", { name: name.value, shared: shared.checked });
      go(`#gestures/${made.id}/record`);
    });
  }
  return html(
    "form",
    { class: "card stack column", onsubmit: make },
    html("h2", {}, gettext("New library")),
    html("label", { for: name.id }, gettext("Name")),
    name,
    user.role === "expert"
      ? html("label", { class: "box" }, shared, gettext("Share it with everyone who uses this Situa"))
      : html("p", { class: "muted small" }, gettext("Only you and your care team can see it.")),
    trouble,
    html("button", {}, gettext("Make library")),
  );
}

export async function libraries(place, { user, patient, query }) {
  if (!patient) {
    const purpose = gettext("Teach Situa a movement by its shape, such as a letter written in the air.");
    place.append(html("div", { class: "heading" }, html("h1", {}, gettext("Gestures")), html("p", { class: "muted" }, purpose)));
  }
  const all = await everyOf("libraries/", query);
  const shown = patient ? all.filter((own) => own.personal_templates) : all;
  const none = patient
    ? gettext("This patient has no templates of their own. They can record some on their phone, under Gestures.")
    : gettext("There are no libraries yet. Make one, then record gestures into it.");
  place.append(shown.length ? html("div", { class: "grid" }, shown.map(card)) : html("p", { class: "empty" }, none));
  if (!patient) place.append(making(user));
}
