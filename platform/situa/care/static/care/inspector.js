// Tells what a chosen moment was and why, and takes a correction of its episode.

import { html, spoken } from "../situa/dom.js";
import { rest } from "../situa/rest.js";
import { confidenceOf, duration, explanationOf, labelOf, sensorsOf, STATES, votesOf } from "./words.js";

const MEANINGS = {
  no_data: "Nothing was measured. This is not counted as rest.",
  not_worn: "The sensors were not being worn. This is not counted as rest.",
  paused: "Monitoring was paused, so nothing was kept. This is not counted as rest.",
  unknown: "The motion was like nothing the model has learnt. This is not counted as rest.",
};
const FIELDS = ["activity", "context"];
const part = (id) => document.getElementById(id);
const line = (text, style) => text && html("p", { class: style }, text);
const fill = (id, ...lines) => part(id).replaceChildren(...lines.filter(Boolean));
let shown = null;

const correctionsOf = (day, episode) => day.corrections.filter(({ start, end }) => start < episode.end && end > episode.start);

function showEpisode(day, episode) {
  const originals = correctionsOf(day, episode).flatMap((own) => own.original.map(([context, activity]) => labelOf({ activity, context })));
  const steps = episode.steps ? `, ${episode.steps.toLocaleString("en-GB")} step${episode.steps > 1 ? "s" : ""}` : "";
  fill(
    "episode",
    line(labelOf(episode), "said"),
    line(`${day.clock(episode.start)} to ${day.clock(episode.end)}, ${duration(episode.end - episode.start)}${steps}`),
    line(STATES.includes(episode.activity) && MEANINGS[episode.activity], "muted"),
    line(episode.corrected && `Corrected. Situa had said ${[...new Set(originals)].join("; ")}.`, "notice info"),
  );
}

function offerLabels(day, episode) {
  const form = part("correct");
  form.hidden = ["no_data", "paused"].includes(episode.activity);
  for (const field of form.hidden ? [] : FIELDS) {
    const names = [...day.labels[episode.prescription][field], ...(field === "activity" ? ["not_worn"] : [])];
    const options = [...new Set([...names, episode[field]])].map((name) => html("option", { value: name }, spoken(name)));
    form.elements[field].replaceChildren(...options);
    form.elements[field].value = episode[field];
  }
}

async function showWindow(day, chosen) {
  try {
    const own = await chosen.found;
    const why = own && (await rest("GET", `prescriptions/${own.prescription}/results/${own.id}/explanation/`));
    if (shown.chosen !== chosen) return;
    if (!own) return fill("window", line("No window was received for this moment.", "muted"));
    const sure = STATES.includes(own.activity) ? "" : `, ${confidenceOf(own)} confident`;
    fill(
      "window",
      line(labelOf(own), "said"),
      line(`${day.clock(own.start)} to ${day.clock(own.end)}${sure}`),
      line(explanationOf(why)),
      line(`${votesOf(own)} ${sensorsOf(own)}`, "muted small"),
    );
  } catch (error) {
    if (shown.chosen === chosen) fill("window", line(error.message, "problem"));
  }
}

export async function inspect(day, chosen) {
  const { episode } = chosen;
  const last = shown;
  shown = { day, chosen, episode };
  part("inspector").hidden = false;
  showEpisode(day, episode);
  // An episode that is only growing must not undo what is being chosen in the form.
  if (["start", ...FIELDS].some((field) => last?.episode[field] !== episode[field])) offerLabels(day, episode);
  if (last?.chosen === chosen) return;
  fill("corrected");
  fill("window", line("Fetching…", "muted"));
  await showWindow(day, chosen);
}

/** What was said of a correction no longer holds once one is undone. */
export const sayUndone = () => fill("corrected", html("span", {}, "The correction was undone."));

/** Sends the form, and says how that went. */
export async function correct(patient) {
  const { day, episode } = shown;
  const body = { start: new Date(episode.start).toISOString(), end: new Date(episode.end).toISOString() };
  const say = (text, style) => part("corrected").replaceChildren(html("span", { class: style }, text));
  const picked = (field) => part("correct").elements[field].value;
  if (FIELDS.every((field) => picked(field) === episode[field])) return say("Choose another activity or context first.", "problem");
  // It replaces the earlier corrections of this episode, so it repeats what still holds of them.
  const stands = (field) => correctionsOf(day, episode).some((own) => own[field] === episode[field]);
  for (const field of FIELDS) if (picked(field) !== episode[field] || stands(field)) body[field] = picked(field);
  try {
    const { learnt } = await rest("POST", `patients/${patient}/corrections/`, body);
    say(`Saved. The totals follow it${learnt ? ", and the model has learnt from it." : ". There was nothing for the model to learn from."}`);
  } catch (error) {
    say(error.message, "problem");
  }
}
