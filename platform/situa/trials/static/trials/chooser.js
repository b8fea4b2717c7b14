// Chooses what to run on: files uploaded earlier, a patient's training recordings, or new files.
import { html } from "../situa/dom.js";
import { rest } from "../situa/rest.js";
import { all } from "./jobs.js";
import { uploadFields } from "./upload.js";

export const when = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

/** `source()` uploads if need be, and gives {data_set} or {patient}. `select` takes the same. */
export async function chooser(draftId, { motionOnly = false, onDeleted, onError }) {
  const route = `drafts/${draftId}/`;
  const [dataSets, patients] = await Promise.all([all(`${route}data/`), all(`${route}recorded-patients/`)]);
  patients.sort((a, b) => a.name.localeCompare(b.name));
  const upload = uploadFields(draftId, motionOnly);
  const people = html(
    "select",
    { "aria-label": "Patient" },
    patients.map((own) => html("option", { value: own.id }, own.name)),
  );
  const element = html("fieldset", { class: "chooser" });
  const fallback = () => dataSets.at(-1)?.id ?? (patients.length ? "patient" : "upload");
  let chosen = fallback();

  function choose(value) {
    chosen = value;
    people.hidden = chosen !== "patient";
    upload.element.hidden = chosen !== "upload";
  }

  function option(value, text, hint, disabled = false) {
    const radio = html(
      "input",
      { type: "radio", name: "source", checked: value === chosen, disabled, onchange: () => choose(value) },
    );
    return html(
      "label",
      { class: "box" },
      radio,
      html("span", {}, text, hint && html("span", { class: "muted small hint" }, hint)),
    );
  }

  async function remove(data) {
    if (!confirm(`Delete ${data.name}, and the trials that were run on it?`)) return;
    await rest("DELETE", `${route}data/${data.id}/`);
    dataSets.splice(dataSets.indexOf(data), 1);
    if (chosen === data.id) chosen = fallback();
    draw();
    element.querySelector("input:checked").focus();
    await onDeleted?.();
  }

  function stored(data) {
    const tests = data.files.filter((file) => file.for_testing).map((file) => file.name);
    const hint = `Uploaded ${when(data.created_at)}${tests.length && !motionOnly ? `. Tests on ${tests.join(", ")}` : ""}`;
    const button = { type: "button", class: "quiet danger", "aria-label": `Delete ${data.name}`, onclick: () => remove(data).catch(onError) };
    return html("div", { class: "stored" }, option(data.id, data.name, hint), html("button", button, "Delete"));
  }

  function draw() {
    const none = !patients.length;
    element.replaceChildren(
      html("legend", { class: "unseen" }, "Recordings"),
      ...dataSets.map(stored),
      option("patient", "A patient's training recordings", none && "None of your patients has trained yet.", none),
      people,
      option("upload", "Upload files"),
      upload.element,
    );
    choose(chosen);
  }

  async function source(onUploading) {
    if (chosen === "patient") return { patient: Number(people.value) };
    if (chosen === "upload") {
      onUploading();
      dataSets.push(await upload.send());
      chosen = dataSets.at(-1).id;
      draw();
    }
    return { data_set: chosen };
  }

  function select({ data_set, patient }) {
    if (patients.some((own) => own.id === patient)) [chosen, people.value] = ["patient", patient];
    else chosen = data_set ?? chosen;
    draw();
  }

  draw();
  return { element, source, select };
}
