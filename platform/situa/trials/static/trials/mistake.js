// A dialog with the windows of one kind of mistake: each one's signal, and why the model answered so.
import { html, spoken, svg } from "../situa/dom.js";
import { rest } from "../situa/rest.js";
import { clock, counted, sentence, whole } from "./words.js";

const AXES = ["x", "y", "z"];
const [WIDTH, HEIGHT] = [600, 100];
// A still sensor's noise must not be blown up to look like movement.
const LEAST_RANGE_G = 0.5;

function chart(signal, windowS) {
  const values = AXES.flatMap((axis) => signal[axis]);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = Math.max(0.05 * (most - least), (LEAST_RANGE_G - (most - least)) / 2);
  const [low, high] = [least - margin, most + margin];
  const y = (g) => ((HEIGHT * (high - g)) / (high - low)).toFixed(1);
  const line = (axis) => svg(
    "polyline",
    { class: axis, points: signal.t.map((t, i) => `${((WIDTH * t) / windowS).toFixed(1)},${y(signal[axis][i])}`).join(" ") },
  );
  const label = `Acceleration of the ${spoken(signal.sensor)}, from ${least} to ${most} g`;
  return html(
    "figure",
    { class: "signal" },
    html("figcaption", {}, spoken(signal.sensor)),
    html(
      "div",
      { class: "scale muted small", "aria-hidden": "true" },
      [high, low].map((g) => html("span", {}, `${g.toFixed(1)} g`)),
    ),
    svg(
      "svg",
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img", "aria-label": label },
      AXES.map(line),
    ),
  );
}

const key = (axis) => html(
  "span",
  {},
  svg(
    "svg",
    { viewBox: "0 0 28 8", width: 28, height: 8, "aria-hidden": "true" },
    svg("polyline", { class: axis, points: "0,4 28,4" }),
  ),
  ` ${axis}`,
);

function described(mistake) {
  const { activity, context, true_context: truly, votes, signals } = mistake;
  const answer = activity ? `${spoken(activity)}${mistake.confidence ? ` (${whole(mistake.confidence)} sure)` : ""}, in the context ` : "the context ";
  const vote = (own) => `${spoken(own.member)} said ${spoken(own.context)} (${whole(own.share)}${own.age_s ? `, ${own.age_s} s earlier` : ""})`;
  return [
    mistake.explanation && html("p", { class: "notice info explanation" }, mistake.explanation),
    html(
      "p",
      {},
      `Situa answered ${answer}${spoken(context)}${truly && truly !== context ? `, which was really ${spoken(truly)}` : ""}.`,
      votes.length > 0 && ` In the committee, ${votes.map(vote).join("; ")}.`,
    ),
    signals.length > 0 && html(
      "div",
      { class: "spread small" },
      html("span", { class: "muted" }, `${mistake.window_s} s of ${mistake.file}, from ${clock(mistake.start_s)}`),
      html("span", { class: "row key" }, AXES.map(key)),
    ),
    ...signals.map((signal) => chart(signal, mistake.window_s)),
  ].filter(Boolean);
}

export function showMistakes(route, cell) {
  const body = html("div", { class: "stack", "aria-live": "polite" });
  let latest;

  async function show(index) {
    latest = index;
    buttons.forEach((button, own) => button.setAttribute("aria-pressed", own === index));
    const parts = await rest("GET", `${route}mistakes/${cell.examples[index].number}/`).then(described, (error) => [html("p", { class: "notice error" }, error.message)]);
    if (latest === index) body.replaceChildren(...parts);
  }

  const buttons = cell.examples.map(({ start_s: start }, index) =>
    html(
      "button",
      { type: "button", class: "plain", onclick: () => show(index) },
      start == null || start >= 1e9 ? `No. ${index + 1}` : clock(start),
    ),
  );
  const some = buttons.length < cell.windows ? `. Here are ${buttons.length}, evenly spread` : "";
  const dialog = html(
    "dialog",
    { class: "mistakes", "aria-labelledby": "mistakes-title", onclose: () => dialog.remove() },
    html(
      "div",
      { class: "stack" },
      html(
        "div",
        { class: "spread" },
        html("h2", { id: "mistakes-title" }, `${sentence(spoken(cell.label))} taken for ${spoken(cell.answer)}`),
        html("button", { type: "button", class: "quiet", onclick: () => dialog.close() }, "Close"),
      ),
      html("p", { class: "muted" }, `It happened ${counted(cell.windows, "time")}${some}.`),
      html("div", { class: "row", role: "group", "aria-label": "Windows, by their time in the recording" }, buttons),
      body,
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  buttons[0].focus();
  show(0);
}
