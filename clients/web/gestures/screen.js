// Gestures: the libraries, and one library's pages. The phone shows it, and so do the staff's pages.

import { html } from "/static/situa/dom.js";
import { rest } from "/static/situa/rest.js";
import { gettext } from "../text.js";
import { compare } from "./compare.js";
import { libraries } from "./libraries.js";
import { record } from "./record.js";
import { templates } from "./templates.js";
import { tryIt } from "./try.js";

const PAGES = { try: tryIt, record, templates, compare };

function heading(library, page, patient) {
  const tab = (name, text) =>
    html("a", { href: `#gestures/${library.id}/${name}`, "aria-current": name === page.replace("compare", "templates") && "page" }, text);
  return [
    html(
      "div",
      { class: "spread" },
      html(patient ? "h2" : "h1", {}, library.name),
      html("a", { class: "button quiet", href: "#gestures" }, gettext("All libraries")),
    ),
    !patient &&
      html(
        "nav",
        { class: "tabs", "aria-label": gettext("This library") },
        tab("try", gettext("Try")),
        tab("record", gettext("Record")),
        tab("templates", gettext("Templates")),
      ),
  ].filter(Boolean);
}

/** `patient` is a username, when a carer looks at that patient's templates. */
export async function show(main, { user, patient }) {
  const place = html("div", { class: "gestures stack" });
  main.append(html("link", { rel: "stylesheet", href: new URL("gestures.css", import.meta.url) }), place);
  const [, id, asked, ...chosen] = location.hash.split("/");
  const query = patient ? `?${new URLSearchParams({ patient })}` : "";
  try {
    if (!/^\d+$/.test(id)) return await libraries(place, { user, patient, query });
    const route = `libraries/${id}/`;
    const library = await rest("GET", route + query);
    const first = patient ? "templates" : library.labels.length ? "try" : "record";
    const page = Object.hasOwn(PAGES, asked) && (!patient || asked === "compare") ? asked : first;
    place.append(...heading(library, page, patient));
    return await PAGES[page](place, { library, route, query, patient, chosen });
  } catch (error) {
    if (error.status === undefined) throw error;
    const offline = gettext("Gestures need a connection. Try again when you are online.");
    place.append(
      html("p", { class: "notice error", role: "alert" }, error.status ? error.message : offline),
      html("a", { class: "button plain", href: "#gestures", onclick: () => id || location.reload() }, gettext("All libraries")),
    );
  }
}
