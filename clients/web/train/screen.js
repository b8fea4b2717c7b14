// Training mode: leads from one step to the next, and on to the report.

import { html } from "/static/situa/dom.js";
import { confirmed } from "../live/dialogs.js";
import { refusedScreen } from "../refused.js";
import { Refused } from "../sensing/refused.js";
import { sourcesFor } from "../sensing/surroundings.js";
import { gettext } from "../text.js";
import { Course } from "./course.js";
import { announce, recordStep } from "./recorder.js";
import { results } from "./report.js";
import { button, instruction, sending, summary, verdict, welcome } from "./steps.js";
import { sendCourse } from "./upload.js";

export function show(main, state) {
  const leaving = new AbortController();
  const { signal } = leaving;
  const scenario = state.prescription.scenario.document;
  const sources = sourcesFor(scenario, state.privacy);
  const view = html("div", { class: "train" });
  const trouble = html("p", { class: "notice error", role: "alert", hidden: true });
  main.replaceChildren(html("link", { rel: "stylesheet", href: new URL("train.css", import.meta.url) }), trouble, view);
  let course;

  function display(...parts) {
    view.replaceChildren(...parts.flat(Infinity).filter(Boolean));
    view.querySelector("h1")?.focus();
  }

  /** A second tap must not start a second action, and a phone that cannot store must say so. */
  const act = (action) => async (value) => {
    const buttons = [...view.querySelectorAll("button:enabled")];
    buttons.forEach((own) => (own.disabled = true));
    trouble.hidden = true;
    try {
      await action(value);
    } catch (error) {
      trouble.textContent = gettext("That could not be saved. Check that the phone has free space, then try again.");
      trouble.hidden = false;
      console.error(error);
    } finally {
      buttons.forEach((own) => (own.disabled = false));
    }
  };
  const thenCarryOn = (change) => act((value) => change(value).then(() => carryOn()));
  const skip = (step) => thenCarryOn(() => course.skip(step));

  function carryOn(error) {
    const step = course.next;
    if (step) return display(instruction(step, course.steps, scenario, { start: act(() => record(step)), skip: skip(step) }));
    display(
      summary(course.steps, error, { redo: thenCarryOn((own) => course.redo(own)), send: act(send) }),
      !course.recorded.length && button(gettext("Leave it for later"), act(() => course.begin([]).then(overview)), "plain"),
    );
  }

  async function record(step) {
    let take;
    try {
      take = await recordStep(step, { scenario, sources, main, signal });
    } catch (error) {
      if (error instanceof Refused) return refused(error, step);
      throw error;
    }
    if (!take) return;
    if (take.problem) announce("problem", gettext("That did not work. Please look at the phone."));
    else announce("done", gettext("Done. You can stop."));
    const keep = thenCarryOn(() => course.keep(step, take));
    const again = thenCarryOn(() => course.redo(step));
    // A step that runs its full time ends with the phone still in the pocket.
    const againIfSure = async () => (await confirmed(gettext("Throw this recording away?"), gettext("Yes, throw it away"))) && again();
    try {
      if (!take.problem) await course.keep(step, take); // at once, so that a reload cannot lose it
    } finally {
      display(verdict(step, take, { keep, again: take.problem ? again : againIfSure, skip: skip(step) }));
    }
  }

  function refused(error, step) {
    const without = () => {
      sources[error.what === "microphone" ? "sound" : "location"] = false;
      carryOn();
    };
    display(
      refusedScreen(error, act(() => record(step))),
      error.what !== "motion" && button(gettext("Carry on without it"), without, "plain"),
    );
  }

  async function send() {
    const { parts, update } = sending();
    display(parts);
    const failed = (error) => ({ status: "failed", error: error.message });
    const job = await sendCourse(course, state, update, signal).catch(failed);
    if (!job) return;
    if (job.status === "failed") return course.follow(null).then(() => carryOn(job.error));
    await state.refresh();
    if (signal.aborted) return;
    await course.finish(job);
    showResults(job.report);
  }

  function showResults(report) {
    display(results(report, state.prescription, thenCarryOn((what) => course.begin(course.stepsFor(what)))));
  }

  function overview() {
    const { model, to_train: left } = state.prescription;
    const steps = course.stepsFor(left);
    if (model && course.trained?.model === model.id) showResults(course.trained.report);
    else if (steps.length) display(welcome(steps, state, thenCarryOn(() => course.begin(steps))));
    else showResults(null);
  }

  act(async () => {
    course = await Course.of(state);
    if (course.job) await send();
    else if (course.steps.length) carryOn();
    else overview();
  })();
  return () => leaving.abort();
}
