// Sends the recorded steps and follows the training job, through outages and reloads.

import { Refused, rest } from "/static/situa/rest.js";

const [POLL_MS, RETRY_MS] = [700, 4000];
const DIGITS = 4; // of a g: finer than any phone reports

/** Gives the job once it has ended, or null if the screen was left. `onState` gets "sending", "waiting" or the job. */
export async function sendCourse(course, { prescription, sensor }, onState, signal) {
  const route = `prescriptions/${prescription.id}/training/`;
  if (!course.job) await course.follow({});
  while (!signal.aborted) {
    try {
      if (!course.job.id) {
        onState("sending");
        // Sending twice does no harm, as when the answer is lost: each file takes the place of its twin.
        await course.follow({ id: (await rest("POST", route, await filesOf(course, sensor))).id });
      }
      const job = await rest("GET", `${route}${course.job.id}/`);
      if (signal.aborted) break;
      if (job.status === "done" || job.status === "failed") return job;
      onState(job);
      await pause(POLL_MS);
    } catch (error) {
      if (!(error instanceof Refused && [0, 408, 429, 502, 503, 504].includes(error.status))) throw error;
      onState("waiting");
      await pause(RETRY_MS);
    }
  }
  return null;
}

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** A step's files always have the same names, so that doing it again leaves nothing of the earlier try in the model. */
async function filesOf(course, sensor) {
  const form = new FormData();
  form.append("supersede", "true");
  for (const step of course.recorded) {
    const { samples, observations } = await course.take(step);
    if (step.activity) {
      form.append("motion", new Blob([motionText(samples, sensor, step.activity)]), fileName(sensor, step.activity, "csv"));
    }
    const lines = observations.map(({ t, ...seen }) => `${JSON.stringify({ ...seen, context: step.context })}\n`);
    // The lines are dealt out among the files to be replaced, none of which may be empty.
    course.replacedBy(step).forEach((activity, index, all) => {
      const own = lines.filter((_, line) => line % all.length === index % lines.length);
      form.append("surroundings", new Blob(own), fileName(step.context, activity ?? "", "jsonl"));
    });
  }
  return form;
}

function motionText(samples, sensor, activity) {
  const [name, label] = [sensor, activity].map((text) => `"${text.replaceAll('"', '""')}"`);
  const row = ([t, ...g]) => [(t - samples[0][0]).toFixed(2), name, ...g.map((value) => value.toFixed(DIGITS)), label];
  return `t,sensor,x,y,z,label\n${samples.map(row).join("\n")}\n`;
}

function fileName(first, second, extension) {
  const escaped = (name) => name.replace(/[/\\"%&+]/g, encodeURIComponent);
  return `phone+${escaped(first)}+${escaped(second)}.${extension}`;
}
