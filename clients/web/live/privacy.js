// The patient's privacy choices. They are the server's to keep, so changing them needs a connection.

import { html } from "../../situa/dom.js";
import { rest } from "../../situa/rest.js";
import { gettext } from "../text.js";
import { openDialog } from "./dialogs.js";
import { update } from "./status.js";
import { nameOf } from "./words.js";

export async function choosePrivacy(state) {
  // Saving an old copy would undo what was chosen elsewhere since.
  const chosen = await rest("GET", "privacy/").catch(() => state.privacy);
  const { contexts, committee } = state.prescription.scenario.document;
  const box = (name, value, checked, label) => html("label", { class: "box" }, html("input", { type: "checkbox", name, value, checked }), label);
  const group = (kind, legend, names, hint) =>
    html(
      "fieldset",
      {},
      html("legend", {}, legend),
      [...new Set([...names, ...chosen[kind]])].map((name) => box(kind, name, chosen[kind].includes(name), nameOf(name))),
      hint && html("p", { class: "muted" }, hint),
    );
  const problem = html("p", { class: "problem", role: "alert" }, chosen.warnings.join(" "));
  const save = async (event) => {
    event.preventDefault();
    const form = new FormData(event.target);
    const choices = { contexts: form.getAll("contexts"), activities: form.getAll("activities"), report_falls: form.has("report_falls") };
    if (committee.includes("location")) choices.use_location = form.has("use_location");
    try {
      state.privacy = await rest("PATCH", "privacy/", choices);
    } catch (error) {
      problem.textContent = gettext("Your choices were not saved. %(why)s", { why: error.message });
      return;
    }
    update({});
    state.refresh().catch(() => {}); // for the offline copy
    const news = state.privacy.warnings.filter((warning) => !chosen.warnings.includes(warning));
    if (news.length) problem.textContent = gettext("Saved. %(warnings)s", { warnings: news.join(" ") });
    else dialog.close();
  };
  const dialog = openDialog(
    {},
    gettext("Privacy"),
    html("p", {}, gettext("During a pause, your care team sees only that you were paused. They never see these choices.")),
    html(
      "form",
      { class: "stack", onsubmit: save },
      group("contexts", gettext("Always pause in these places"), Object.keys(contexts), gettext("If you choose any, Situa also pauses whenever it cannot tell where you are.")),
      group("activities", gettext("Always pause for these activities"), Object.values(contexts).flatMap((context) => context.activities)),
      box("report_falls", "on", chosen.report_falls, gettext("Report a fall even during a pause")),
      committee.includes("location") && box("use_location", "on", chosen.use_location, gettext("Use my location to tell places apart. Coordinates are never stored.")),
      problem,
      html("button", { type: "submit" }, gettext("Save")),
      html("button", { type: "button", class: "quiet", onclick: () => dialog.close() }, gettext("Close")),
    ),
  );
}
