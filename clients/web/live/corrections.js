// Today's corrections. The model learns from each, so a mistaken one must stay within reach.

import { html } from "/static/situa/dom.js";
import { rest } from "/static/situa/rest.js";
import { attempt } from "../parts.js";
import { everyOf } from "../state.js";
import { gettext } from "../text.js";
import { status, update } from "./status.js";
import { isToday, nameOf, timeOf } from "./words.js";

export const correctionsRoute = (state) => `patients/${state.user.id}/corrections/`;

/** `onUndone` is called once the server has let one go. */
export function correctionsPanel(state, onUndone) {
  const [list, problem] = [html("ul", { class: "live-corrections" }), html("div")];
  const advice = html("p", { class: "muted" }, gettext("Situa learns from these. Undo any that was a mistake."));
  const element = html("section", { class: "card stack", hidden: true }, html("h2", {}, gettext("Your corrections today")), advice, list, problem);
  let loads = 0;

  async function undo(id) {
    // One that is gone already, as from another device, is as good as undone.
    const withdraw = () => rest("DELETE", `${correctionsRoute(state)}${id}/`).catch((error) => error.status === 404 || Promise.reject(error));
    if (!(await attempt(problem, withdraw))) return;
    update({ corrected: status.corrected.filter((own) => own.id !== id) });
    onUndone();
    await load();
  }

  function row({ id, start, activity, context }) {
    const values = { time: timeOf(Date.parse(start)), name: [activity, context].filter(Boolean).map(nameOf).join(" · ") };
    const button = html("button", { class: "plain", "aria-label": gettext("Undo “%(name)s” at %(time)s", values), onclick: () => undo(id) }, gettext("Undo"));
    return html("li", {}, html("div", {}, html("strong", {}, values.name), html("div", { class: "muted" }, values.time)), button);
  }

  async function load() {
    const mine = ++loads;
    const all = await everyOf(correctionsRoute(state)).catch(() => null); // the day's panel tells of an outage
    if (!all || mine !== loads) return;
    const today = all.filter((own) => own.by === state.user.username && isToday(Date.parse(own.created_at)));
    list.replaceChildren(...today.sort((one, other) => other.id - one.id).map(row));
    element.hidden = !today.length;
  }
  return { element, load };
}
