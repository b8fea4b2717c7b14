// Draws the clock, the sync markers, and a lane of labels for each kind.
import { given, spoken, svg } from "../situa/dom.js";

export const LANE_TOP_PX = { context: 24, activity: 66 };
const LANE_PX = 40;
const TICK_PX = 95;
const LETTER_PX = 7.5;
const TICKS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400];

const { zone, colours } = given("setting");
const format = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium", timeZone: zone });
export const clock = (t) => format.format(t * 1000);

export function drawLanes(element, view, labels, chosen, syncs) {
  const width = element.clientWidth;
  const x = (t) => ((t - view.start) / (view.end - view.start)) * width;
  const every = TICKS_S.find((seconds) => x(view.start + seconds) >= TICK_PX) ?? view.end - view.start;
  const ticks = [];
  for (let t = Math.ceil(view.start / every) * every; x(t) < width - 8 * LETTER_PX; t += every) {
    ticks.push(svg("line", { x1: x(t), x2: x(t), y1: 4, y2: 22 }), svg("text", { x: x(t) + 4, y: 16 }, clock(t)));
  }
  const bar = (label) => {
    const left = Math.max(x(label.start), -2);
    const box = { x: left, y: LANE_TOP_PX[label.kind], width: Math.max(Math.min(x(label.end), width + 2) - left, 1) };
    const colour = colours[label.kind][label.name] ?? "state-named";
    const [name, room] = [spoken(label.name), Math.floor((box.width - 15) / LETTER_PX)];
    return svg(
      "g",
      { class: label === chosen ? "chosen" : null },
      svg("rect", { ...box, height: LANE_PX, class: `body ${colour}` }),
      svg("rect", { ...box, y: box.y + LANE_PX - 8, height: 7, class: colour }),
      room > 2 && svg("text", { class: "name", x: left + 12, y: box.y + 21 }, name.length > room ? `${name.slice(0, room - 1)}…` : name),
    );
  };
  // Over a label there is room for the arrow alone.
  const covered = (t) => labels.some((own) => own.kind === "activity" && x(own.end) > x(t) && x(own.start) < x(t) + 6 * LETTER_PX);
  const sync = (t) => svg("text", { x: x(t), y: LANE_TOP_PX.activity + (covered(t) ? 8 : 21) }, covered(t) ? "▾" : "▾ sync", svg("title", {}, "Sync marker"));
  element.replaceChildren(
    ...ticks,
    ...Object.values(LANE_TOP_PX).map((y) => svg("rect", { class: "lane", y, width, height: LANE_PX })),
    ...labels.filter((own) => own.end > view.start && own.start < view.end).map(bar),
    ...syncs.map(sync),
  );
}
