// Two templates: their traces, their distance and the warping between them.

import { html } from "/static/situa/dom.js";
import { rest } from "/static/situa/rest.js";
import { gettext, locale } from "../text.js";
import { described } from "./templates.js";
import { AXES, legend, trace, warping } from "./traces.js";

export async function compare(place, { route, chosen }) {
  const [a, b] = chosen.map(Number);
  const routes = [`${a}/`, `${b}/`, `${a}/compare/${b}/`];
  const [first, second, found] = await Promise.all(routes.map((own) => rest("GET", `${route}templates/${own}`)));
  const card = (template) => html("li", { class: "card template" }, html("strong", {}, template.label), trace(template), described(template));
  const distance = found.distance.toLocaleString(locale, { maximumSignificantDigits: 3 });
  place.append(
    html("ul", { class: "grid templates pair" }, card(first), card(second)),
    legend(),
    html(
      "section",
      { class: "card" },
      html("h2", { class: "figure" }, gettext("Distance %(distance)s", { distance })),
      html("p", { class: "muted small" }, gettext("0 is the same shape. Examples of one gesture should be nearer to each other than to any other gesture.")),
    ),
    html(
      "section",
      { class: "card stack" },
      html("h2", {}, gettext("Warping")),
      html(
        "p",
        { class: "muted small" },
        gettext("The first is above and the second below. Thin lines join the moments that were matched, and lean where one was slower."),
      ),
      html("div", { class: "grid" }, AXES.map((axis, index) => html("div", {}, html("h3", {}, gettext("Axis %(axis)s", { axis })), warping(first.acceleration_g, second.acceleration_g, found.path, index)))),
    ),
  );
}
