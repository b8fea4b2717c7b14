// The Try it page: starts a trial, follows it, and shows it or an earlier one.
import { html } from "../situa/dom.js";
import { rest } from "../situa/rest.js";
import { chooser, when } from "./chooser.js";
import { all, finished, progressText } from "./jobs.js";
import { result } from "./result.js";
import { percent, row, table } from "./words.js";

const part = (name) => document.getElementById(`trial-${name}`);
const draftId = document.getElementById("trials").dataset.draft;
const route = `drafts/${draftId}/trials/`;
let trials = [];
let shown = null; // the id of the trial that is shown, or awaited
let starting = false;

function fail(error) {
  Object.assign(part("problem"), { textContent: error.message, hidden: false });
  part("progress").hidden = true;
}

function working(text, job) {
  const [status, bar] = part("progress").children;
  if (status.textContent !== text) status.textContent = text;
  if (job?.progress) bar.value = job.progress;
  else bar.removeAttribute("value");
  [part("progress").hidden, part("leave").hidden] = [false, !job];
}

function clear() {
  shown = null;
  part("result").replaceChildren();
  part("problem").hidden = part("progress").hidden = true;
}

async function show(id, { focus = true } = {}) {
  clear();
  shown = id;
  drawHistory();
  const trial = await finished(`${route}${id}/`, (job) => working(progressText(job, "Learning and testing"), job), () => shown === id);
  if (!trial) return;
  part("progress").hidden = true;
  if (trial.status === "failed") fail({ message: `The trial on ${trial.tried_on} could not be run. ${trial.error}` });
  else part("result").replaceChildren(...result(trial, `${route}${id}/`));
  if (focus) {
    part("result").querySelector("h2")?.focus({ preventScroll: true });
    part(trial.status === "failed" ? "problem" : "result").firstElementChild?.scrollIntoView({ block: "nearest" });
  }
  await refresh();
}

async function refresh() {
  trials = (await all(route)).reverse();
  if (shown && !trials.some((trial) => trial.id === shown)) clear();
  drawHistory();
}

async function remove(trial) {
  if (trial.id === shown) clear();
  await rest("DELETE", `${route}${trial.id}/`);
  await refresh();
  part("start").focus({ preventScroll: true });
}

function drawHistory() {
  const button = (text, kind, act, trial) =>
    html(
      "button",
      { type: "button", class: kind, "aria-label": `${text} the trial of ${when(trial.created_at)}`, onclick: () => act().catch(fail) },
      text,
    );
  const cells = (trial) => [
    trial.tried_on,
    trial.outdated ? "earlier" : "as it is now",
    trial.status === "done" ? percent(trial.activity_accuracy) : html(
      "span",
      { class: `badge ${trial.status === "failed" ? "bad" : ""}` },
      trial.status,
    ),
    percent(trial.context_accuracy),
    html(
      "td",
      { class: "number" },
      trial.id === shown ? html(
        "span",
        { class: "badge" },
        "shown",
      ) : button("Show", "quiet", () => show(trial.id), trial),
      button("Delete", "quiet danger", () => remove(trial), trial),
    ),
  ];
  const headings = ["When", "Tried on", "Draft", "Activity right", "Context right", html(
    "span",
    { class: "unseen" },
    "Actions",
  )];
  part("history").hidden = !trials.length;
  part("history").replaceChildren(html(
    "h2",
    {},
    "Trials so far",
  ), table("Trials so far", headings, trials.map((trial) => row(when(trial.created_at), cells(trial)))));
}

async function start(data) {
  clear();
  const source = await data.source(() => working("Uploading and checking the files…"));
  const trial = await rest("POST", route, source);
  trials.unshift(trial);
  return trial.id;
}

async function open() {
  let data;
  part("form").addEventListener("submit", (event) => {
    event.preventDefault();
    if (starting || !data) return;
    starting = true;
    start(data).finally(() => (starting = false)).then(show).catch(fail);
  });
  [data] = await Promise.all([chooser(draftId, { onDeleted: refresh, onError: fail }), refresh()]);
  part("data").append(data.element);
  if (!trials.length) return;
  data.select(trials[0]);
  await show(trials[0].id, { focus: false });
}

open().catch(fail);
