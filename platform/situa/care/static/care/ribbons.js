// Draws a stretch of the day: context, activity, events, and from close up each window.

import { spoken, svg } from "../situa/dom.js";

const ROWS = { context: { y: 18, height: 28 }, activity: { y: 66, height: 44 }, events: { y: 130, height: 22 }, windows: { y: 172, height: 26 } };
const TICKS_S = [5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600];
const TICK_PX = 80;
const LETTER_PX = 7;

const box = (x, y, width, height) => `M${x} ${y}h${width}v${height}h${-width}z`;

/** Neighbours with the same name become one. A gap has no context, so it is a gap in that ribbon too. */
function runsOf(episodes, field) {
  const runs = [];
  for (const { start, end, [field]: own } of episodes) {
    const name = own || "no_data";
    if (runs.at(-1)?.name === name) runs.at(-1).end = end;
    else runs.push({ start, end, name });
  }
  return runs;
}

function ribbon(runs, styles, { y, height }, x) {
  const paths = new Map(); // one for each style, since a day has thousands of episodes
  const labels = [];
  for (const { start, end, name } of runs) {
    const [left, width] = [x(start), x(end) - x(start)];
    const style = Object.hasOwn(styles, name) ? styles[name] : "state-named";
    paths.set(style, (paths.get(style) ?? "") + box(left, y, width, height));
    const needed = LETTER_PX * name.replace(/[\u2e80-\uffff]/g, "ww").length + 16;
    if (width < needed + 8) continue;
    const [middle, top] = [left + width / 2, y + height / 2 - 9];
    const ground = svg("rect", { x: middle - needed / 2, y: top, width: needed, height: 18, rx: 9 });
    labels.push(svg("g", { class: "label" }, ground, svg("text", { x: middle, y: top + 13 }, spoken(name))));
  }
  return svg("g", { class: "ribbon" }, [...paths].map(([style, d]) => svg("path", { class: style, d })), labels);
}

function events(day, view, x) {
  const { y, height } = ROWS.events;
  const shown = (ms) => view.start <= ms && ms <= view.end;
  const drawn = day.sitToStands.filter(shown).map((ms) => svg("path", { class: "event", d: `M${x(ms) - 3} ${y + 14}l3 -6l3 6` }));
  const [left, right] = (day.immobile ?? [0, 0]).map(x);
  if (right > left) drawn.push(svg("path", { class: "event", d: `M${left} ${y + 6}v10m0 -5H${right}m0 -5v10` }));
  for (const ms of day.falls.filter(shown)) {
    const sign = `M${x(ms)} ${ROWS.context.y}V${y}l11 ${height - 2}h-22l11 ${2 - height}`;
    drawn.push(svg("path", { class: "fall", d: sign }), svg("text", { class: "mark", x: x(ms), y: y + 18 }, "!"));
  }
  return drawn;
}

function axis(day, view, width, bottom, x) {
  const step = 1000 * (TICKS_S.find((s) => (1000 * s * width) / (view.end - view.start) >= TICK_PX) ?? TICKS_S.at(-1));
  const drawn = [];
  for (let ms = day.start + step * Math.ceil((view.start - day.start) / step); ms <= view.end; ms += step) {
    const time = day.clock(ms, step < 60_000);
    const half = (LETTER_PX * time.length) / 2;
    drawn.push(
      svg("path", { class: "tick", d: `M${x(ms)} ${bottom}v6` }),
      svg("text", { class: "time", x: Math.min(Math.max(x(ms), half), width - half), y: bottom + 19 }, time),
    );
  }
  return drawn;
}

/** `windows` is null from afar. `chosen` has the `at`, `episode` and `window` that are being looked at. */
export function draw(canvas, day, view, { windows = null, chosen = null, withEvents = true } = {}) {
  const width = canvas.getBoundingClientRect().width;
  const x = (ms) => Math.min(Math.max(((ms - view.start) / (view.end - view.start)) * width, 0), width);
  const inView = ({ start, end }) => end > view.start && start < view.end;
  const span = (own, top, bottom) => box(x(own.start), top, Math.max(x(own.end) - x(own.start), 1), bottom - top);
  const episodes = day.episodes.filter(inView);
  const corrected = episodes.filter((own) => own.corrected);
  const titles = { context: "Context", activity: corrected.length ? "Activity (underlined where corrected)" : "Activity" };
  if (withEvents) titles.events = "▲ Fall, ˄ sit-to-stand, ⊢⊣ longest immobile spell";
  if (windows) titles.windows = "Confidence of each window";
  const edge = (row) => ROWS[row].y + ROWS[row].height;
  const bottom = edge(Object.keys(titles).at(-1));
  const bar = (own) => box(x(own.start), edge("windows"), Math.max(x(own.end) - x(own.start) - 1, 0.5), -Math.max(own.confidence * ROWS.windows.height, 1));
  const moment = chosen && (chosen.window ?? { start: chosen.at, end: chosen.at + 1 });
  canvas.setAttribute("height", bottom + 24);
  canvas.replaceChildren(
    svg(
      "g",
      {},
      ribbon(runsOf(episodes, "context"), day.palette.contexts, ROWS.context, x),
      ribbon(runsOf(episodes, "activity"), day.palette.activities, ROWS.activity, x),
      Object.entries(titles).map(([row, title]) => [
        svg("text", { y: ROWS[row].y - 5 }, title),
        svg("path", { class: "edge", d: box(0.5, ROWS[row].y, width - 1, ROWS[row].height) }),
      ]),
      corrected.map((own) => svg("path", { class: "corrected", d: span(own, edge("activity") + 1, edge("activity") + 5) })),
      withEvents && events(day, view, x),
      windows && svg("path", { class: "confidence", d: windows.filter(inView).map(bar).join("") }),
      axis(day, view, width, bottom, x),
      chosen && inView(chosen.episode) && svg("path", { class: "chosen", d: span(chosen.episode, ROWS.activity.y, edge("activity")) }),
      moment && inView(moment) && svg("path", { class: "cursor", d: span(moment, ROWS.context.y, bottom) }),
    ),
  );
}
