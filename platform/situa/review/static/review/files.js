// The loggers' files: one row each, with its sensor, its offset and what was done to its clock.
import { given, html, spoken } from "../situa/dom.js";
import { rest } from "../situa/rest.js";

const { sensors } = given("setting");
const letters = (name) => name.toLowerCase().replace(/[\s_-]/g, "");

/** The scenario's only sensor, or the longest one that the file is named after. */
function guessedSensor(name) {
  const named = sensors.filter((sensor) => letters(name).includes(letters(sensor)));
  return sensors.length === 1 ? sensors[0] : (named.sort((a, b) => b.length - a.length)[0] ?? "");
}

export function upload(route, file) {
  const form = new FormData();
  form.append("file", file);
  form.append("sensor", guessedSensor(file.name));
  return rest("POST", `${route}loggers/`, form).catch((error) => {
    error.message = error.message.replace(/^file:/, () => `${file.name}:`);
    throw error;
  });
}

/** `send(method, route, body)` changes the review. */
export function fileRows(review, send) {
  return review.files.map((file) => {
    const route = `loggers/${file.id}/`;
    const done = review.alignment?.report.find((own) => own.file === file.id);
    const sensor = html(
      "select",
      { value: file.sensor, onchange: () => send("PATCH", route, { sensor: sensor.value }) },
      html("option", { value: "" }, "As the file says"),
      [...new Set([...sensors, file.sensor])].filter(Boolean).map((value) => html("option", { value }, spoken(value))),
    );
    const offset = html("input", {
      type: "number",
      step: "any",
      placeholder: "By the shake",
      value: file.offset_s,
      onchange: () => send("PATCH", route, { offset_s: offset.value || null }),
    });
    return html(
      "div",
      { class: "logger", role: "group", "aria-label": file.name },
      html(
        "div",
        { class: "fields" },
        html("strong", { class: "chooser" }, file.name),
        html("label", {}, "Sensor", sensor),
        html("label", {}, "Offset (s)", offset),
        html("button", { type: "button", class: "quiet danger", onclick: () => confirm(`Remove ${file.name}?`) && send("DELETE", route) }, "Remove"),
      ),
      done && html("p", { class: "muted outcome" }, `Aligned: ${done.summary}.`),
      done?.warnings.map((text) => html("p", { class: "notice warning outcome" }, `Note: ${text}.`)),
    );
  });
}
