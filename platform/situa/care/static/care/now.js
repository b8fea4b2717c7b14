// Keeps each live panel current. An old result must never look like the present, so it is dimmed and dated.

import { spoken } from "../situa/dom.js";
import { watch } from "./watch.js";
import { confidenceOf, explanationOf, sensorsOf, votesOf } from "./words.js";

const DEVICE_STATES = { streaming: "on", lost: "not responding" };
const LOW_BATTERY_PERCENT = 15;
const device = ([name, { state, battery_percent }]) =>
  `${spoken(name)}: ${DEVICE_STATES[state] ?? state}${battery_percent === null ? "" : `, battery ${battery_percent}%`}`;
const needsHelp = ({ state, battery_percent }) => state === "lost" || (battery_percent ?? 100) <= LOW_BATTERY_PERCENT;
// How long after the next window was due a result still counts as live. The caseload has the same.
const GRACE_MS = 60_000;
const CLOCK_AHEAD_MS = 60_000;
const TOTALS_EVERY_MS = 10_000;
const SENT_AT_ONCE_MS = 60_000;
const BREAKS = {
  lost: "Connection lost. Trying again…",
  forbidden: "You are signed out, or no longer in this care team. Reload the page.",
};

function follow(panel) {
  const { prescription, after, latest, serverTime, timeZone, windowS } = panel.dataset;
  const part = (name) => panel.querySelector(`[data-${name}]`);
  const show = (name, text) => part(name).textContent === text || (part(name).textContent = text);
  const clockError = Date.parse(serverTime) - Date.now(); // this device's clock may be wrong
  const dated = new Intl.DateTimeFormat("en-GB", { timeZone, dateStyle: "medium", timeStyle: "medium" });
  let result = JSON.parse(latest);
  let fall = panel.dataset.lastFall;
  let devices = JSON.parse(panel.dataset.lastDevices);
  let told = {}; // the immobile spell as `text`, and the latest `set`
  let explaining, counting;
  let connection = "open";

  function draw() {
    const recent = (time) => Math.abs(Date.now() + clockError - Date.parse(time)) < windowS * 1000 + GRACE_MS;
    const live = Boolean(result) && connection === "open" && recent(result.end);
    panel.classList.toggle("live", live);
    panel.classList.toggle("cut-off", connection !== "open");
    part("values").hidden = !result;
    for (const [name, text = ""] of Object.entries({ immobile: told.text, set: told.set })) {
      part(name).hidden = !(live && text);
      show(name, text);
    }
    const sensors = Object.entries(devices ?? {});
    part("devices").hidden = !sensors.length;
    part("devices").classList.toggle("problem", sensors.some(([, own]) => needsHelp(own)));
    show("devices", sensors.map(device).join(" · "));
    part("fall").hidden = !fall;
    if (fall) show("fall", `⚠ Possible fall, ${dated.format(new Date(fall))}`);
    part("why").hidden = !result;
    part("hint").hidden = Boolean(result);
    let status = "No results yet";
    if (result) {
      const when = dated.format(new Date(result.end));
      const replayed = Math.abs(Date.parse(result.received_at) - Date.parse(result.end)) > SENT_AT_ONCE_MS;
      if (live) status = "Live";
      else if (recent(result.received_at)) status = `Receiving a recording of ${when}`;
      else if (replayed) status = `Last received ${dated.format(new Date(result.received_at))}: a recording of ${when}`;
      else status = `Last result ${when}`;
      show("activity", spoken(result.activity ?? "no motion sent"));
      show("context", result.activity === "paused" ? "–" : spoken(result.context));
      show("votes", votesOf(result));
      show("sensors", sensorsOf(result));
      show("confidence", confidenceOf(result));
    }
    show("status", BREAKS[connection] ?? status);
  }

  async function explain() {
    if (!part("why").open) return;
    const { id } = result;
    const text = await fetch(`/api/v1/prescriptions/${prescription}/results/${id}/explanation/`)
      .then(async (response) => explanationOf(await response.json()))
      .catch(() => undefined);
    if (id === result.id) show("explanation", text ?? "The explanation could not be fetched.");
  }

  async function askTotals() {
    if (document.hidden || !panel.classList.contains("live")) return void (told = {});
    told = await fetch(`/care/prescriptions/${prescription}/immobile/`, { redirect: "error" })
      .then((response) => response.json())
      .catch(() => ({}));
    draw();
  }

  /** An old spool does not replace newer data, unless that was dated by a clock that runs ahead. */
  function supersedes({ start }) {
    const shown = result ? Date.parse(result.start) : -Infinity;
    return Date.parse(start) >= shown || shown > Date.now() + clockError + CLOCK_AHEAD_MS;
  }

  part("why").addEventListener("toggle", explain);
  watch(prescription, after, {
    onResult(newest) {
      if (supersedes(newest)) {
        devices = newest.devices ?? (newest.stream === result?.stream ? devices : null);
        result = newest;
      }
      const fell = newest.falls.at(-1);
      if (fell && (!fall || Date.parse(fell) > Date.parse(fall))) fall = fell;
      draw();
      clearTimeout(explaining); // a fast replay asks only about its last result
      explaining = setTimeout(explain, 100);
      if (newest.repetitions) {
        clearTimeout(counting);
        counting = setTimeout(askTotals, 100);
      }
      panel.dispatchEvent(new CustomEvent("situa:result", { bubbles: true }));
    },
    onConnection(state) {
      connection = state;
      draw();
    },
  });
  draw();
  askTotals();
  setInterval(draw, 1000);
  setInterval(askTotals, TOTALS_EVERY_MS);
}

document.querySelectorAll(".now").forEach(follow);
