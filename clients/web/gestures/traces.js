// Draws a gesture's three axes, and how two gestures are warped onto each other.

import { html, svg } from "/static/situa/dom.js";
import { gettext } from "../text.js";

export const AXES = ["x", "y", "z"];
const WIDTH = 300;
const MOST_TIES = 50; // more would merge into a smear

const line = (points, name) => svg("polyline", { class: name, points: points.map((own) => own.map((value) => value.toFixed(1))).join(" ") });
const picture = (name, label, height, ...children) =>
  svg("svg", { class: name, viewBox: `0 0 ${WIDTH} ${height}`, role: "img", "aria-label": label }, children);

/** Maps the range of `values` onto `height` downwards from `top`, with the largest uppermost. */
function scale(values, top, height) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  return (value) => top + height * (high > low ? (high - value) / (high - low) : 0.5);
}

export const legend = () =>
  html(
    "p",
    { class: "row legend muted small" },
    gettext("Acceleration over time:"),
    AXES.map((axis) => html("span", {}, svg("svg", { viewBox: "0 0 28 8", "aria-hidden": "true" }, line([[0, 4], [28, 4]], axis)), axis)),
  );

/** Each axis about its own mean, or gravity would flatten the shape. */
export function trace({ acceleration_g: samples, label }) {
  const axes = AXES.map((_, axis) => {
    const mean = samples.reduce((sum, own) => sum + own[axis], 0) / samples.length;
    return samples.map((own) => own[axis] - mean);
  });
  const y = scale(axes.flat(), 4, 132);
  const lines = axes.map((values, axis) => line(values.map((value, at) => [(WIDTH * at) / (values.length - 1), y(value)]), AXES[axis]));
  return picture("trace", gettext("Trace of %(label)s", { label }), 140, lines);
}

/** One axis of both, on one time scale, with ties between the moments that were matched. */
export function warping(first, second, path, axis) {
  const step = WIDTH / (Math.max(first.length, second.length) - 1);
  const values = [...first, ...second].map((own) => own[axis]);
  const placed = (samples, y) => samples.map((own, at) => [at * step, y(own[axis])]);
  const [upper, lower] = [placed(first, scale(values, 3, 60)), placed(second, scale(values, 67, 60))];
  const every = Math.ceil(path.length / MOST_TIES);
  const ties = path.filter((_, at) => at % every === 0).map(([a, b]) => line([upper[a], lower[b]], "tie"));
  const label = gettext("Axis %(axis)s of both templates, with matched moments joined", { axis: AXES[axis] });
  return picture("trace", label, 130, ties, line(upper, "first"), line(lower, "second"));
}
