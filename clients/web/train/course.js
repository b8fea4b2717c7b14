// The steps of training and what has been recorded of them. It is stored on the phone, so training can be resumed.

import { store } from "../store.js";

/** One step for each of these, place by place. Where it can, one step serves for an activity and a context. */
export function planSteps(scenario, { activities, contexts }, sent) {
  const places = Object.keys(scenario.contexts);
  const steps = [];
  const unvisited = () => contexts.filter((context) => !steps.some((step) => step.context === context));
  for (const activity of activities) {
    const own = places.filter((context) => scenario.contexts[context].activities.includes(activity));
    // Done again where it was done before, it takes the place of that step's surroundings too.
    const before = sent.findLast((step) => step.activity === activity)?.context;
    steps.push({ activity, context: before ?? own.find((context) => unvisited().includes(context)) ?? own[0] });
  }
  steps.push(...unvisited().map((context) => ({ activity: null, context })));
  return steps.sort((one, other) => places.indexOf(one.context) - places.indexOf(other.context));
}

/** A step is `{context, activity}`, with a null activity for a place alone. Once recorded it has `seconds`. */
export class Course {
  #store = store("training");
  #key;
  #scenario;
  #saved;

  static async of({ prescription, sensor }) {
    const course = new Course();
    // By the date too, because a server that is set up afresh gives out the same ids again.
    course.#key = JSON.stringify([prescription.id, prescription.created_at, sensor]);
    course.#scenario = prescription.scenario.document;
    course.#saved = (await course.#store.get(course.#key)) ?? { steps: [], sent: [], job: null, trained: null };
    return course;
  }

  get steps() {
    return this.#saved.steps;
  }

  get recorded() {
    return this.steps.filter((step) => step.seconds);
  }

  get next() {
    return this.steps.find((step) => !step.seconds && !step.skipped);
  }

  /** Null until the patient has asked to send. Then `{}`, and `{id}` once the server has the files. */
  get job() {
    return this.#saved.job;
  }

  /** The last job that finished. */
  get trained() {
    return this.#saved.trained;
  }

  stepsFor(wanted) {
    return planSteps(this.#scenario, wanted, this.#saved.sent);
  }

  /** The activities, or null for none, of the steps whose surroundings this one replaces. A place replaces all its own. */
  replacedBy({ context, activity }) {
    const there = activity ? [] : this.#saved.sent.filter((step) => step.context === context);
    return [...new Set([activity, ...there.map((step) => step.activity)])];
  }

  begin(steps) {
    return this.#save({ steps, job: null });
  }

  async keep(step, take) {
    await this.#store.put(this.#takeKey(step), take);
    await this.#mark(step, { seconds: take.seconds });
  }

  skip(step) {
    return this.#mark(step, { skipped: true });
  }

  async redo(step) {
    await this.#mark(step, {});
    await this.#store.delete(this.#takeKey(step));
  }

  take(step) {
    return this.#store.get(this.#takeKey(step));
  }

  follow(job) {
    return this.#save({ job });
  }

  /** The recordings are let go only now, since the server forgets those of a job that fails. */
  async finish(job) {
    const recorded = this.recorded;
    await this.#save({ steps: [], job: null, sent: [...this.#saved.sent, ...recorded], trained: job });
    await Promise.all(recorded.map((step) => this.#store.delete(this.#takeKey(step))));
  }

  #mark({ context, activity }, mark) {
    const isIt = (step) => step.context === context && step.activity === activity;
    return this.#save({ steps: this.steps.map((step) => (isIt(step) ? { context, activity, ...mark } : step)) });
  }

  async #save(change) {
    const saved = { ...this.#saved, ...change };
    await this.#store.put(this.#key, saved);
    this.#saved = saved;
  }

  #takeKey({ context, activity }) {
    return this.#key + JSON.stringify([context, activity]);
  }
}
