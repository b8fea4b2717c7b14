// Asks which recordings to learn from, and learns a network for one context of the draft as it was last saved.
import { html } from "../situa/dom.js";
import { rest } from "../situa/rest.js";
import { chooser } from "./chooser.js";
import { finished, progressText } from "./jobs.js";

function loadStyles() {
  const href = new URL("chooser.css", import.meta.url).href;
  if ([...document.styleSheets].some((sheet) => sheet.href === href)) return;
  return new Promise((done) => document.head.append(html(
    "link",
    { rel: "stylesheet", href, onload: done, onerror: done },
  )));
}

/** Resolves to {links: [[from, to], ...]}, or to null if the expert cancels. */
export async function suggest(draftId, contextName) {
  const route = `drafts/${draftId}/suggestions/`;
  const problem = html("p", { class: "notice error", role: "alert", hidden: true });
  const status = html("p", { class: "muted", role: "status" });
  const bar = html("progress", { "aria-label": "Progress", max: 1, hidden: true });
  const start = html("button", {}, "Suggest a network");
  const fail = (error) => Object.assign(problem, { textContent: error.message, hidden: false });
  const [data] = await Promise.all([chooser(draftId, { motionOnly: true, onError: fail }).catch((error) => void fail(error)), loadStyles()]);
  let suggestion = null;
  let busy = false;

  function show(job) {
    status.textContent = progressText(job, "Finding the features that tell the activities apart");
    if (job?.progress) bar.value = job.progress;
  }

  async function learn(event) {
    event.preventDefault();
    if (busy) return;
    [busy, problem.hidden, bar.hidden] = [true, true, false];
    bar.removeAttribute("value");
    try {
      const source = await data.source(() => (status.textContent = "Uploading…"));
      if (!dialog.open) return;
      const { id } = await rest("POST", route, { ...source, context_name: contextName });
      const job = await finished(`${route}${id}/`, show, () => dialog.open);
      if (job?.status === "failed") throw new Error(job.error);
      if (job) suggestion = { links: job.links };
      dialog.close();
    } catch (error) {
      fail(error);
    } finally {
      [busy, bar.hidden, status.textContent] = [false, true, ""];
    }
  }

  start.disabled = !data;
  const dialog = html(
    "dialog",
    // The page behind has keys of its own, such as Delete.
    { "aria-labelledby": "suggest-title", class: "suggest", onkeydown: (event) => event.stopPropagation() },
    html(
      "form",
      { class: "stack", onsubmit: learn },
      html("h2", { id: "suggest-title" }, `Suggest a network for ${contextName}`),
      html(
        "p",
        { class: "muted" },
        "Situa picks the few features that best tell the activities apart in these recordings, and links them. You can change the drawing afterwards.",
      ),
      data?.element,
      problem,
      bar,
      status,
      html(
        "div",
        { class: "row" },
        start,
        html("button", { type: "button", class: "plain", onclick: () => dialog.close() }, "Cancel"),
      ),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  (dialog.querySelector("input:checked") ?? start).focus();
  await new Promise((resolve) => dialog.addEventListener("close", resolve));
  dialog.remove();
  return suggestion;
}
