// The patient's privacy choices. Each is saved as it is made.

import { html, spoken } from "/static/situa/dom.js";
import { rest } from "/static/situa/rest.js";
import { pause } from "./live/recorder.js";
import { follow, isPaused, status, update } from "./live/status.js";
import { attempt } from "./parts.js";
import { sourcesFor } from "./sensing/surroundings.js";
import { gettext, locale } from "./text.js";

export function show(main, state) {
  const [notice, warnings] = [html("div", { class: "outcome", role: "status" }), html("div")];
  const boxes = [];
  let saving = Promise.resolve();

  // In turn, and each from the answer to the last, so that two quick taps both count.
  function save(changes) {
    const mine = (saving = saving.then(async () => {
      if (await attempt(notice, async () => (state.privacy = await rest("PATCH", "privacy/", changes())))) {
        notice.append(html("p", { class: "notice" }, gettext("Saved.")));
        update({}); // so that a recording drops the location at once
      }
      if (mine === saving) draw();
    }));
  }

  function box(text, isOn, change) {
    const onchange = ({ target: { checked } }) => save(() => change(checked));
    const input = html("input", { type: "checkbox", onchange });
    boxes.push([input, isOn]);
    return html("label", { class: "box" }, input, text);
  }

  const flag = (field, text) => box(text, () => state.privacy[field], (on) => ({ [field]: on }));
  const among = (field) => (name) =>
    box(spoken(name), () => state.privacy[field].includes(name), (on) => ({
      [field]: [...state.privacy[field].filter((own) => own !== name), ...(on ? [name] : [])],
    }));
  const group = (legend, ...parts) => html("section", { class: "card" }, html("fieldset", {}, html("legend", {}, legend), parts));

  // Live mode's pause, which works offline and does not overtake the windows that wait.
  const standing = html("h2");
  const toggle = html("button", { onclick: () => pause(!isPaused()) });
  function drawPause() {
    const until = !status.wish && state.privacy.paused_until;
    const time = until && new Date(until).toLocaleString(locale, { weekday: "long", hour: "numeric", minute: "2-digit" });
    standing.textContent = until ? gettext("Paused until %(time)s", { time }) : gettext("Paused until you resume");
    standing.hidden = !isPaused();
    toggle.textContent = isPaused() ? gettext("Resume") : gettext("Pause until I resume");
  }

  function draw() {
    warnings.replaceChildren(...state.privacy.warnings.map((text) => html("p", { class: "notice warning" }, text)));
    warnings.hidden = !state.privacy.warnings.length;
    for (const [input, isOn] of boxes) input.checked = isOn();
  }

  const contexts = state.prescriptions.flatMap((own) => Object.entries(own.scenario.document.contexts));
  const places = [...new Set(contexts.map(([name]) => name))];
  const activities = [...new Set(contexts.flatMap(([, own]) => own.activities))];
  // A choice that is on stays in sight, so that it can be switched off.
  const offersLocation =
    state.privacy.use_location || state.prescriptions.some((own) => sourcesFor(own.scenario.document, { use_location: true }).location);
  const parts = [
    html("h1", {}, gettext("Privacy")),
    html("p", {}, gettext("During a pause, your care team sees only that you were paused. They never see these choices.")),
    html("section", { class: "card stack" }, standing, toggle),
    warnings,
    places.length &&
      group(
        gettext("Always pause in these places"),
        places.map(among("contexts")),
        html("p", { class: "muted" }, gettext("If you choose any, Situa also pauses whenever it cannot tell where you are.")),
      ),
    activities.length && group(gettext("Always pause for these activities"), activities.map(among("activities"))),
    group(
      offersLocation ? gettext("Falls and location") : gettext("Falls"),
      flag("report_falls", gettext("Report a fall even during a pause")),
      offersLocation && flag("use_location", gettext("Use my location to tell places apart. Coordinates are never stored.")),
    ),
    state.prescription && html("a", { class: "button plain", href: "#consent" }, gettext("What you agreed to")),
    notice,
  ];
  main.append(...parts.filter(Boolean));
  draw();
  return follow(drawPause);
}
