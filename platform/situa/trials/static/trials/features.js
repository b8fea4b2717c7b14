// Each feature's spread by activity, as box plots on one scale.
import { html, spoken, svg } from "../situa/dom.js";
import { counted, meter, sentence } from "./words.js";

const AT_ONCE = 6;
const short = (value) => String(Number(value.toPrecision(3)));

function plot(feature, activities) {
  const values = feature.quantiles.filter(Boolean).flat();
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const x = (value) => 1 + (98 * (value - low)) / (high - low || 1);
  function box(quantiles) {
    if (!quantiles) return html("span", { class: "muted" }, "not measured");
    const [least, lower, middle, upper, most] = quantiles.map(x);
    const said = `typically ${short(quantiles[2])}, mostly ${short(quantiles[0])} to ${short(quantiles[4])}`;
    return svg(
      "svg",
      { role: "img", "aria-label": said, height: 16, width: "100%" },
      svg("title", {}, said),
      svg("line", { x1: `${least}%`, x2: `${most}%`, y1: 8, y2: 8 }),
      svg("rect", { x: `${lower}%`, width: `${upper - lower}%`, y: 3, height: 10, rx: 2 }),
      svg("line", { class: "middle", x1: `${middle}%`, x2: `${middle}%`, y1: 1, y2: 15 }),
    );
  }
  const ends = html("span", { class: "spread muted" }, html("span", {}, short(low)), html("span", {}, short(high)));
  return html(
    "div",
    { class: "boxes small" },
    activities.map((name, i) => [html("span", {}, spoken(name)), box(feature.quantiles[i])]),
    html("span"),
    ends,
  );
}

/** `versions` are [name, outcome] pairs. */
export function features({ activities, features: ranked }, versions) {
  const list = html("div", { class: "grid features" });
  const count = html("p", { class: "muted small", role: "status" });
  const more = html(
    "button",
    { type: "button", class: "plain", onclick: () => draw(list.children.length + AT_ONCE) },
    "Show more",
  );
  const search = html(
    "input",
    { type: "search", "aria-label": "Search the features", placeholder: "Search, such as posture or rhythm", oninput: () => draw(AT_ONCE) },
  );

  function card(feature) {
    const users = versions.filter(([, outcome]) => outcome.features_used.includes(feature.name));
    return html(
      "article",
      { class: "stack" },
      html(
        "div",
        {},
        html("h3", {}, `${sentence(spoken(feature.name.slice(0, feature.name.lastIndexOf("."))))}: ${feature.meaning}`),
        html(
          "div",
          { class: "row small" },
          html("code", {}, feature.name),
          users.map(([name]) => html("span", { class: "badge" }, `used by ${name.toLowerCase()}`)),
        ),
      ),
      html("div", { class: "row small muted" }, "Tells activities apart", meter(feature.separation)),
      plot(feature, activities),
    );
  }

  function draw(most) {
    const words = spoken(search.value).toLowerCase().split(/\s+/);
    const found = ranked.filter((own) => words.every((word) => spoken(`${own.name} ${own.meaning}`).toLowerCase().includes(word)));
    list.replaceChildren(...found.slice(0, most).map(card));
    count.textContent = found.length ? `${list.children.length} of ${counted(found.length, "feature")}, the most telling first.` : "No feature matches. Try a sensor's name, or fewer words.";
    more.hidden = found.length <= most;
  }

  draw(AT_ONCE);
  return [
    html(
      "p",
      { class: "muted" },
      "A feature is one number that describes a window. A box holds half of an activity's windows in training, and its line nine in ten. The less the boxes overlap, the more the feature tells. Amounts of movement are on a logarithmic scale.",
    ),
    search,
    count,
    list,
    html("div", { class: "row" }, more),
  ];
}
