// The day's page: draws it, and fetches it again as results arrive, at most once every few seconds.

import { given } from "../situa/dom.js";
import { explore } from "./explorer.js";
import { takeRemarks } from "./remarks.js";
import { draw } from "./ribbons.js";
import { clockIn } from "./words.js";

const PAUSE_MS = 3000;
// Silence brings no result, and must still show as a growing gap.
const AT_LEAST_EVERY_MS = 60_000;
const WHOLE_DAY_OVER_MS = 4 * 3_600_000;
const LEAST_MARGIN_MS = 30_000;
const timeline = document.querySelector("#timeline");
const surface = document.querySelector("#ribbons");
const detailed = Boolean(timeline.dataset.patient);
let day = read();
let stale = false;
let busy = false;
let asked = 0;

/** Its `view` is the whole day, unless so little was recorded that it would hardly show. */
function read() {
  const own = given("drawn");
  const episodes = own.episodes.map(([start, end, context, activity, prescription, corrected, steps]) => ({ start, end, context, activity, prescription, corrected, steps }));
  const recorded = episodes.filter((episode) => episode.prescription);
  const [first, last] = [recorded[0]?.start ?? own.start, recorded.at(-1)?.end ?? own.end];
  const margin = last - first > WHOLE_DAY_OVER_MS ? Infinity : Math.max((last - first) / 10, LEAST_MARGIN_MS);
  const view = { start: Math.max(first - margin, own.start), end: Math.min(last + margin, own.end) };
  document.querySelector("#viewer").hidden = !recorded.length;
  return { ...own, episodes, view, clock: clockIn(own.timeZone) };
}

const redraw = detailed
  ? explore(surface, timeline.dataset.patient, () => day)
  : () => draw(surface.firstChild, day, day.view, { withEvents: false });

async function refresh() {
  if (!timeline.dataset.source) return location.reload();
  // A page that is being worked in stays on its day past midnight. The patient's home follows today.
  const query = new URLSearchParams(detailed ? { day: timeline.dataset.day } : location.search);
  if (!detailed) query.set("simple", "1");
  const own = ++asked;
  const text = await fetch(`${timeline.dataset.source}?${query}`, { redirect: "error" })
    .then((response) => (response.ok ? response.text() : null))
    .catch(() => null);
  if (own !== asked) return;
  document.querySelector("#out-of-date").hidden = text !== null;
  if (text === null) return void (stale = true);
  const fresh = new DOMParser().parseFromString(text, "text/html"); // our own template, which escapes every name
  const focused = document.activeElement.id;
  for (const part of timeline.querySelectorAll("[data-fresh]")) {
    const newer = fresh.getElementById(part.id);
    if (!part.isEqualNode(newer)) part.replaceWith(newer);
  }
  if (focused && document.activeElement === document.body) document.getElementById(focused)?.focus({ preventScroll: true });
  day = read();
  redraw();
}

async function refreshSoon() {
  if (!stale || busy || document.hidden || !timeline.dataset.source) return;
  stale = false;
  busy = true;
  await refresh();
  setTimeout(() => {
    busy = false;
    refreshSoon();
  }, PAUSE_MS);
}

function outdated() {
  stale = true;
  refreshSoon();
}

document.addEventListener("situa:result", outdated);
document.addEventListener("visibilitychange", refreshSoon);
setInterval(outdated, AT_LEAST_EVERY_MS);
new ResizeObserver(() => requestAnimationFrame(redraw)).observe(surface);
if (detailed) takeRemarks(timeline.dataset, refresh);

// A date from the calendar opens at once. One that is typed changes at every digit, so it waits for Enter.
const picker = document.querySelector("#picker");
const go = picker.querySelector("button");
picker.addEventListener("keydown", ({ key }) => /^(\d|Arrow)/.test(key) && (go.hidden = false));
picker.addEventListener("change", () => go.hidden && picker.requestSubmit());
