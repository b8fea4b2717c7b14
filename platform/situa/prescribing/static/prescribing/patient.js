// Opens the page's dialogs, and follows training that is under way.
import { rest } from "../situa/rest.js";

const LOOK_EVERY_MS = 1000;

for (const button of document.querySelectorAll("[data-opens]")) {
  button.addEventListener("click", () => document.getElementById(button.dataset.opens).showModal());
}
for (const button of document.querySelectorAll("[data-closes]")) {
  button.addEventListener("click", () => button.closest("dialog").close());
}

async function follow(bar) {
  const job = await rest("GET", bar.dataset.job).catch(() => null);
  if (job) bar.value = job.progress;
  const over = job && !["queued", "running"].includes(job.status);
  if (over && !document.querySelector("dialog[open]")) location.reload();
  else setTimeout(follow, LOOK_EVERY_MS, bar);
}
for (const bar of document.querySelectorAll("[data-job]")) setTimeout(follow, LOOK_EVERY_MS, bar);
