// Uploads a device's file, and follows the jobs that classify such files.

import { given, html, spoken } from "/static/situa/dom.js";
import { csrfToken, rest } from "/static/situa/rest.js";

const POLL_MS = 1000;
const BADGES = { queued: ["", "Waiting"], running: ["", "Classifying"], done: ["good", "Done"], failed: ["bad", "Failed"] };
const [form, choice, sensor, problem, sending, said, list] = ["upload", "prescription", "sensor", "problem", "sending", "said", "jobs"].map(
  (id) => document.getElementById(id),
);
const clock = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short", timeZone: given("zone") });
const route = () => `prescriptions/${choice.value}/recordings/`;
let known = [];
let timer;

async function remove(job) {
  if (!confirm(`Remove ${job.name}? Its results are deleted, and open alerts for its falls are withdrawn. You can upload it again.`)) return;
  [problem.hidden, said.textContent] = [true, "Removing…"];
  try {
    await rest("DELETE", `${route()}${job.id}/`);
    said.textContent = `Removed ${job.name}.`;
  } catch (error) {
    [problem.textContent, problem.hidden, said.textContent] = [error.message, false, ""];
  }
  form.querySelector("button").focus(); // the pressed button is about to go, and the outcome is said here
  follow();
}

function row(job) {
  const [kind, word] = BADGES[job.status];
  const span = job.start && `${clock.formatRange(new Date(job.start), new Date(job.end))} · ${job.windows.toLocaleString("en")} windows · `;
  return html(
    "div",
    { class: "job stack" },
    html("div", { class: "spread" }, html("strong", {}, job.name), html("span", { class: `badge ${kind}` }, word)),
    job.status === "running" && html("progress", { max: 1, value: job.progress, "aria-label": `Classifying ${job.name}` }),
    html("p", { class: "muted" }, span, `uploaded ${clock.format(new Date(job.created_at))}`),
    job.error ? html("p", { class: "problem" }, job.error.replace("`start`", "a Start")) : null,
    job.warnings.map((warning) => html("p", { class: "notice warning" }, warning)),
    ["done", "failed"].includes(job.status) &&
      html("div", {}, html("button", { type: "button", class: "quiet danger", "aria-label": `Remove ${job.name}`, onclick: () => remove(job) }, "Remove")),
  );
}

async function follow() {
  clearTimeout(timer);
  try {
    const jobs = [];
    for (let query = ""; query !== null; ) {
      const page = await rest("GET", route() + query);
      jobs.push(...page.results);
      query = page.next && new URL(page.next).search;
    }
    known = jobs.reverse();
    list.replaceChildren(...(jobs.length ? jobs.map(row) : [html("p", { class: "empty" }, "No file yet. Choose one above.")]));
    if (!jobs.some((job) => job.status === "queued" || job.status === "running")) return;
  } catch (error) {
    list.replaceChildren(html("p", { class: "problem" }, error.message));
  }
  clearTimeout(timer);
  timer = setTimeout(follow, POLL_MS);
}

/** Not `rest`: fetch cannot tell how much of a large file has gone. */
function send(body) {
  return new Promise((resolve, reject) => {
    const request = Object.assign(new XMLHttpRequest(), { responseType: "json" });
    request.open("POST", `/api/v1/${route()}`);
    request.setRequestHeader("X-CSRFToken", csrfToken());
    request.upload.onprogress = (event) => (sending.value = event.loaded / event.total);
    request.onloadend = () =>
      request.status === 202
        ? resolve(request.response)
        : reject(new Error(request.response?.detail ?? "The file did not arrive. Check the connection, and that it is under 512 MB."));
    request.send(body);
  });
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const [body, button] = [new FormData(), form.querySelector("button")];
  for (const [name, value] of new FormData(form)) if (value instanceof File ? value.name : value) body.append(name, value);
  [problem.hidden, sending.hidden, sending.value, button.disabled, said.textContent] = [true, false, 0, true, "Sending…"];
  try {
    const job = await send(body);
    const again = known.some((own) => own.id === job.id);
    said.textContent = again ? "This file was uploaded before, so nothing has changed." : "Received. You can leave this page.";
    follow();
  } catch (error) {
    [problem.textContent, problem.hidden, said.textContent] = [error.message, false, ""];
  }
  [sending.hidden, button.disabled] = [true, false];
});

// A start that was meant for one file must not date the next.
form.elements.file.addEventListener("change", () => said.textContent && ([form.elements.start.value, said.textContent] = ["", ""]));

function choose() {
  const { sensors } = given("offered").find((own) => String(own.id) === choice.value);
  sensor.replaceChildren(html("option", { value: "" }, "As the file says"), ...sensors.map((name) => html("option", { value: name }, spoken(name))));
  sensor.parentElement.hidden = sensors.length < 2;
  follow();
}

choice.addEventListener("change", choose);
choose();
