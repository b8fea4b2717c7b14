// How figures are said.
import { html } from "../situa/dom.js";

/** Never "100.0%" for something that had a mistake. */
export const percent = (share) => (share == null ? "–" : `${Math.min(100 * share, share < 1 ? 99.9 : 100).toFixed(1)}%`);
export const whole = (share) => (share == null ? "–" : `${Math.min(Math.round(100 * share), share < 1 ? 99 : 100)}%`);
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const hours = (h) => (h < 48 ? counted(Math.round(h), "hour") : `${(h / 24).toFixed(1)} days`);
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** A time since the start of a recording. */
export function clock(seconds) {
  const [h, min, s] = [seconds / 3600, (seconds / 60) % 60, seconds % 60].map(Math.floor);
  return [h && `${h} h`, (h || min) && `${min} min`, `${s} s`].filter(Boolean).join(" ");
}

/** A table that may scroll sideways, by keyboard too. */
export function table(label, headings, rows, kind = "lined") {
  const head = html("tr", {}, headings.map((text) => html("th", { scope: "col" }, html("span", {}, text))));
  const body = html("table", { class: kind }, html("thead", {}, head), html("tbody", {}, rows));
  return html("div", { class: "scroll", role: "region", "aria-label": label, tabindex: 0 }, body);
}

export const row = (name, cells) =>
  html(
    "tr",
    {},
    html("th", { scope: "row" }, name),
    cells.map((cell) => (cell?.tagName === "TD" ? cell : html("td", {}, cell))),
  );

export function meter(share) {
  const bar = html("span", { class: "share" });
  bar.style.setProperty("--share", `${100 * share}%`);
  return html("span", { class: "metered" }, bar, whole(share));
}
