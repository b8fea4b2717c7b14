// Reads lists and follows background jobs.
import { rest } from "../situa/rest.js";

const POLL_MS = 500;

/** Every page of a list. */
export async function all(route) {
  const rows = [];
  for (let query = ""; query !== null; ) {
    const page = await rest("GET", route + query);
    rows.push(...page.results);
    query = page.next && new URL(page.next).search;
  }
  return rows;
}

/** The job once it has ended, or null as soon as `wanted()` is false. A lost connection is waited out. */
export async function finished(route, onProgress, wanted) {
  while (wanted()) {
    const job = await rest("GET", route).catch((error) => {
      if (error.status !== 0) throw error;
    });
    if (!wanted()) break;
    if (job?.status === "done" || job?.status === "failed") return job;
    onProgress(job);
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
  return null;
}

/** `job` is undefined while the server cannot be reached. */
export function progressText(job, doing) {
  if (!job) return "The server cannot be reached. Still trying…";
  return job.status === "queued" ? "Waiting for its turn…" : `${doing}…`;
}
