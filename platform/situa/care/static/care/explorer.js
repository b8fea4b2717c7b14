// What part of the day is in view, and which moment of it is chosen.

import { rest } from "../situa/rest.js";
import { listen } from "./gestures.js";
import { inspect } from "./inspector.js";
import { draw } from "./ribbons.js";
import { duration, labelOf } from "./words.js";

const CLOSEST_MS = 20_000;
const WINDOWS_SHOWN_UNDER_MS = 600_000;
const AROUND_A_MOMENT_MS = 120_000;
const SETTLED_MS = 150;

/** `dayNow` gives the day as it was last fetched. Returns what to call when that has changed. */
export function explore(surface, patient, dayNow) {
  const tip = surface.querySelector(".tip");
  let zoomed = null; // until it is set, the view follows the results as they arrive
  let windows = [];
  let chosen = null;
  let frame, settling;
  const view = () => zoomed ?? dayNow().view;
  const length = () => view().end - view().start;
  const timeAt = (place) => Math.floor(view().start + place * length());
  const episodeAt = (ms) => dayNow().episodes.find((own) => own.start <= ms && ms < own.end);

  async function windowsIn(start, end) {
    const query = new URLSearchParams({ start: new Date(start).toISOString(), end: new Date(end).toISOString() });
    const { results } = await rest("GET", `patients/${patient}/windows/?${query}`);
    // Rounded as the server rounds episodes, so that their edges agree.
    const ms = (time) => Date.parse(time) + Number(/\.\d{3}[5-9]/.test(time));
    return results.map(({ prescription, result }) => ({ ...result, prescription, start: ms(result.start), end: ms(result.end) }));
  }

  function redraw() {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => {
      const { clock, end } = dayNow();
      const close = length() <= WINDOWS_SHOWN_UNDER_MS;
      draw(surface.firstChild, dayNow(), view(), { windows: close ? windows : null, chosen });
      document.querySelector("#in-view").textContent = `${clock(view().start, close)} to ${view().end === end ? "24:00" : clock(view().end, close)}`;
    });
  }

  function moved() {
    redraw();
    clearTimeout(settling);
    if (length() > WINDOWS_SHOWN_UNDER_MS) return;
    const asked = (settling = setTimeout(async () => {
      const found = await windowsIn(view().start, view().end).catch(() => []); // choosing one reports the fault
      if (asked === settling) windows = found;
      redraw();
    }, SETTLED_MS));
  }

  /** Shows so long a time, with `ms` at a place across the width. */
  function show(ms, place, wanted) {
    const day = dayNow();
    const span = Math.min(Math.max(wanted, CLOSEST_MS), day.end - day.start);
    const start = Math.min(Math.max(ms - place * span, day.start), day.end - span);
    zoomed = { start, end: start + span };
    moved();
  }

  const isInView = (ms) => view().start <= ms && ms < view().end;
  const whole = () => show(0, 0, Infinity);

  function zoom(factor, place) {
    if (place === undefined && chosen && isInView(chosen.at)) show(chosen.at, 0.5, length() / factor);
    else show(timeAt(place ?? 0.5), place ?? 0.5, length() / factor);
  }

  async function choose(at) {
    const episode = episodeAt(at);
    if (!episode) return;
    const own = (chosen = { at, episode, window: null });
    if (!isInView(at)) show(at, 0.5, length());
    redraw();
    own.found = windowsIn(at, at + 1).then(([found]) => (own.window = found));
    await inspect(dayNow(), own);
    redraw();
  }

  async function step(direction, unit) {
    if (!chosen) return choose(dayNow().episodes.find((own) => own.prescription && own.end > view().start)?.start);
    if (unit === "window") await chosen.found.catch(() => {});
    const from = (unit === "window" && chosen.window) || chosen.episode;
    const at = direction > 0 ? from.end : from.start - 1;
    choose(unit === "episode" ? episodeAt(at)?.start : at);
  }

  function hover(place) {
    const own = place === null ? null : episodeAt(timeAt(place));
    tip.hidden = !own;
    if (!own) return;
    tip.textContent = `${labelOf(own)}, from ${dayNow().clock(own.start)}, ${duration(own.end - own.start)}`;
    tip.style.left = `${place * (surface.clientWidth - tip.offsetWidth)}px`;
  }

  function goTo(at) {
    const from = Math.max(at, dayNow().start);
    show(from, 0.5, Math.min(length(), AROUND_A_MOMENT_MS));
    choose(from);
    surface.focus();
  }

  listen(surface, { zoom, step, whole, hover, pan: (share) => show(timeAt(share), 0, length()), pick: (place) => choose(timeAt(place)) });
  const zooms = { in: () => zoom(2), out: () => zoom(1 / 2), day: whole, window: () => show(chosen.at, 0.5, CLOSEST_MS) };
  document.addEventListener("click", ({ target }) => {
    const asked = target.closest("button")?.dataset ?? {};
    if (asked.zoom) zooms[asked.zoom]();
    if (asked.step) step(asked.step[0] === "+" ? 1 : -1, asked.step.slice(1));
    if (asked.at) goTo(Number(asked.at));
  });
  const linked = /^#at=(\d{1,14})$/.exec(location.hash);
  if (linked) goTo(Number(linked[1]));

  return function changed() {
    const episode = chosen && episodeAt(chosen.at);
    if (episode && JSON.stringify(episode) !== JSON.stringify(chosen.episode)) inspect(dayNow(), Object.assign(chosen, { episode }));
    moved();
  };
}
