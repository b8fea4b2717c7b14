// Goal progress and today's timeline, as the server has counted them.

import { html, spoken, svg } from "/static/situa/dom.js";
import { rest } from "/static/situa/rest.js";
import { gettext, ngettext } from "../text.js";
import { keyed, lengthOf, numberOf, timeOf } from "./words.js";

const LEAST_SPAN_MS = 10 * 60_000; // so that the first window does not fill the ribbon

function progressOf({ unit, amount }, done) {
  // Whole minutes would say 0 beside a bar that has moved.
  const inSeconds = unit === "minutes" && done > 0 && done < 1;
  const values = { done: inSeconds ? lengthOf(done * 60) : numberOf(Math.floor(done)), amount: numberOf(amount) };
  if (unit === "minutes") return ngettext("%(done)s of %(amount)s minute", "%(done)s of %(amount)s minutes", amount, values);
  if (unit === "steps") return ngettext("%(done)s of %(amount)s step", "%(done)s of %(amount)s steps", amount, values);
  if (unit === "repetitions") return ngettext("%(done)s of %(amount)s repetition", "%(done)s of %(amount)s repetitions", amount, values);
  return ngettext("%(done)s of %(amount)s time", "%(done)s of %(amount)s times", amount, values);
}

function titleOf({ unit, activity, context, per }) {
  const counted = { steps: gettext("Steps"), sit_to_stands: gettext("Standing up from sitting") };
  const values = { what: activity ? spoken(activity) : counted[unit], place: context && spoken(context) };
  if (per === "week") return context ? gettext("%(what)s this week, in %(place)s", values) : gettext("%(what)s this week", values);
  return context ? gettext("%(what)s today, in %(place)s", values) : gettext("%(what)s today", values);
}

function goalRow({ goal, periods: [{ done, met }] }) {
  return html(
    "div",
    { class: "live-goal" },
    html("div", { class: "spread" }, html("h3", {}, titleOf(goal)), met && html("span", { class: "badge good" }, gettext("Goal met"))),
    html("progress", { max: goal.amount, value: done ?? 0, "aria-label": titleOf(goal) }),
    html("p", { class: "muted" }, done === null ? gettext("Nothing measured yet") : progressOf(goal, done)),
  );
}

function timeline({ results, totals, colours, time_zone }) {
  const episodes = results.filter((own) => own.activity !== "no_data").map((own) => ({ ...own, start: Date.parse(own.start), end: Date.parse(own.end) }));
  if (!episodes.length) return [html("p", { class: "muted" }, gettext("Nothing yet today. Your activities appear here while you record."))];
  const from = episodes[0].start;
  const span = Math.max(episodes.at(-1).end - from, totals.length_s * 1000 + Date.parse(results[0].start) - from, LEAST_SPAN_MS);
  const share = (ms) => `${(100 * ms) / span}%`;
  const bars = episodes.map((own) => svg("rect", { class: colours[own.activity], x: share(own.start - from), width: share(own.end - own.start), height: "100%" }));
  const { no_data, ...states } = totals.states_s;
  const lengths = [...Object.entries(totals.activities_s).sort((a, b) => b[1] - a[1]), ...Object.entries(states)].filter(([, seconds]) => seconds);
  const gaps_s = no_data - (from - Date.parse(results[0].start)) / 1000;
  if (gaps_s >= 60) lengths.push(["no_data", gaps_s]);
  return [
    html(
      "div",
      {},
      svg("svg", { class: "live-ribbon", role: "img", "aria-label": gettext("Today's activities in order. Their totals follow.") }, bars),
      html("div", { class: "spread muted small" }, [from, from + span / 2, from + span].map((ms) => html("span", {}, timeOf(ms, time_zone)))),
    ),
    html("ul", { class: "live-totals" }, lengths.map(([name, seconds]) => html("li", { class: "spread" }, keyed(name, colours[name]), html("span", { class: "number" }, lengthOf(seconds))))),
  ];
}

export function todayPanel(state) {
  const goals = html("section", { class: "card stack", hidden: true });
  const day = html("div", { class: "stack" });
  const age = html("p", { class: "muted", hidden: true });
  let loadedAt = null;
  const load = async () => {
    try {
      const [progress, episodes] = await Promise.all(["goals", "episodes"].map((route) => rest("GET", `patients/${state.user.id}/${route}/`)));
      goals.replaceChildren(html("h2", {}, gettext("Your goals")), ...progress.goals.map(goalRow));
      goals.hidden = !progress.goals.length;
      day.replaceChildren(...timeline(episodes));
      age.hidden = true;
      loadedAt = Date.now();
    } catch {
      age.hidden = false;
      age.textContent = loadedAt
        ? gettext("Your goals and your day are as they stood at %(time)s.", { time: timeOf(loadedAt) })
        : gettext("Your day appears here when there is a connection.");
    }
  };
  return { elements: [goals, html("section", { class: "card stack" }, html("h2", {}, gettext("Today")), age, day)], load };
}
