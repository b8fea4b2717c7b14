// "That's wrong": the second tap says what it really was.

import { html } from "/static/situa/dom.js";
import { rest } from "/static/situa/rest.js";
import { gettext } from "../text.js";
import { correctionsRoute } from "./corrections.js";
import { openDialog } from "./dialogs.js";
import { asCorrected, follow, status, update } from "./status.js";
import { nameOf } from "./words.js";

// Further back, the patient was not looking, and may have been doing something else.
const REACH_MS = 30_000;

let recent = [];
follow(() => {
  const { result } = status;
  if (!result || result === recent.at(-1)) return;
  recent = [...recent, result].filter((own) => own.stream === result.stream && Date.parse(result.end) - Date.parse(own.start) <= REACH_MS);
});

/** The stretch over which Situa has just given the same answer of this kind. */
function stretch(results, kind) {
  const newest = results.at(-1);
  const first = results.findLastIndex((own) => own[kind] !== newest[kind]) + 1;
  return { start: results[first].start, end: newest.end };
}

/** About the answer on the screen now, however long the choice takes. `onDone(text)`. */
export function correct(state, onDone) {
  const results = recent;
  const said = asCorrected(results.at(-1));
  const { contexts } = status.scenario;
  const problem = html("p", { class: "problem", role: "alert" });
  const choose = async (kind, name) => {
    try {
      const { id } = await rest("POST", correctionsRoute(state), { ...stretch(results, kind), [kind]: name });
      dialog.close();
      // A newer answer may have come during the choice. If it repeats the mistake, it is shown put right too.
      const { result } = status;
      if (result?.[kind] === results.at(-1)[kind]) update({ corrected: [...status.corrected, { id, result, kind, name }] });
      onDone(gettext("Thank you. That is now “%(name)s”.", { name: nameOf(name) }));
    } catch (error) {
      problem.textContent = error.message;
      problem.scrollIntoView();
    }
  };
  const choices = (kind, names) =>
    html("div", { class: "live-choices" }, names.filter((name) => name !== said[kind]).map((name) => html("button", { class: "plain", onclick: () => choose(kind, name) }, nameOf(name))));
  const places = Object.keys(contexts);
  const dialog = openDialog(
    {},
    gettext("What were you doing?"),
    html("p", { class: "muted" }, gettext("Situa said “%(name)s”.", { name: nameOf(said.activity) })),
    problem,
    choices("activity", [...new Set(Object.values(contexts).flatMap((context) => context.activities))]),
    places.length > 1 && [html("h3", {}, gettext("Or was the place wrong?")), choices("context", places)],
    html("button", { class: "quiet", onclick: () => dialog.close() }, gettext("Cancel")),
  );
}
