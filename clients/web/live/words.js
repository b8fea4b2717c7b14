// How live mode writes states, times and amounts.

import { html, spoken, svg } from "/static/situa/dom.js";
import { gettext, locale } from "../text.js";

const STATES = {
  unknown: () => gettext("Not sure"),
  not_worn: () => gettext("Not worn"),
  paused: () => gettext("Paused"),
  no_data: () => gettext("Not recorded"),
};

export const isState = (name) => Object.hasOwn(STATES, name);

export const nameOf = (name) => (isState(name) ? STATES[name]() : spoken(name).replace(/^./u, (first) => first.toLocaleUpperCase()));

export const numberOf = (value, options) => new Intl.NumberFormat(locale, options).format(value);

export const timeOf = (ms, timeZone, options = { timeStyle: "short" }) => new Intl.DateTimeFormat(locale, { ...options, timeZone }).format(ms);

export const isToday = (ms) => new Date(ms).toDateString() === new Date().toDateString();

/** With the day, unless that is today. */
export const momentOf = (ms) =>
  isToday(ms) ? timeOf(ms) : timeOf(ms, undefined, { dateStyle: "medium", timeStyle: "short" });

export function lengthOf(seconds) {
  const minutes = Math.floor(seconds / 60);
  const parts = minutes ? [[Math.floor(minutes / 60), "hour"], [minutes % 60, "minute"]] : [[Math.max(1, Math.round(seconds)), "second"]];
  const written = parts.filter(([amount]) => amount).map(([amount, unit]) => numberOf(amount, { style: "unit", unit }));
  return new Intl.ListFormat(locale, { type: "unit", style: "narrow" }).format(written);
}

/** A name beside its colour, a class of care/palette.css. */
export const keyed = (name, colour) =>
  html("span", {}, svg("svg", { class: "swatch", "aria-hidden": "true" }, svg("rect", { class: colour, width: "100%", height: "100%" })), nameOf(name));

/** Leaves the element alone if nothing changed, so that a screen reader does not repeat it. */
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
