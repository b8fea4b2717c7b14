// Trying a library: each gesture appears as text once the hand rests.

import { html } from "/static/situa/dom.js";
import { rest } from "/static/situa/rest.js";
import { attempt } from "../parts.js";
import { RATE_HZ } from "../sensing/motion.js";
import { gettext } from "../text.js";
import { capture, MOST_SAMPLES, stream } from "./capture.js";
import { askWhatItWas, UNKNOWN } from "./correcting.js";

const ASK_EVERY = RATE_HZ; // samples: once a second

export function tryIt(place, { library, route }) {
  if (!library.labels.length) {
    const link = html("a", { href: `#gestures/${library.id}/record` }, gettext("Record a gesture first."));
    return void place.append(html("p", { class: "empty" }, link));
  }
  const hint = gettext("Press Start and make a gesture. Hold still for a second between one and the next.");
  const text = html("div", { class: "written", role: "log", "aria-label": gettext("What you wrote"), "data-hint": hint });
  const [trouble, outcome] = [html("div"), html("p", { class: "muted small", role: "status" })];
  const tools = html(
    "div",
    { class: "row tools", hidden: true },
    html("button", { class: "plain", onclick: () => text.append(html("span", { class: "space" }, " ")) }, gettext("Space")),
    html("button", { class: "plain", onclick: () => text.lastChild?.remove() }, gettext("Undo")),
    html("button", { class: "plain", onclick: copy }, gettext("Copy")),
  );
  let samples = [];
  let fresh = 0;
  let asking = 0;
  let sending = Promise.resolve();
  let correcting = false;

  async function copy() {
    const words = [...text.children].map((own) => (own.textContent.length > 1 ? ` ${own.textContent} ` : own.textContent));
    const copying = navigator.clipboard?.writeText(words.join("").replace(/ +/g, " ").trim()) ?? Promise.reject();
    outcome.textContent = await copying.then(
      () => gettext("Copied."),
      () => gettext("The browser did not allow copying."),
    );
  }

  function write(recognition) {
    const button = html("button", { onclick: correct });
    function draw() {
      const label = recognition.actual ?? recognition.label;
      button.textContent = label === UNKNOWN ? "?" : label;
      button.ariaLabel = label === UNKNOWN ? gettext("Not recognised") : null;
      button.className = [label === UNKNOWN && "unknown", label.length > 2 && label !== UNKNOWN && "word", recognition.actual && "settled"]
        .filter(Boolean)
        .join(" ");
    }
    async function correct() {
      // Tapping moves the phone, and that is no gesture.
      correcting = true;
      finish();
      const label = await askWhatItWas(recognition, library.labels);
      correcting = false;
      if (!label) return;
      await attempt(trouble, async () => {
        recognition = await rest("PUT", `${route}recognitions/${recognition.id}/feedback/`, { label });
        if (label === UNKNOWN) button.remove();
        else if (!library.labels.includes(recognition.actual)) library.labels.push(recognition.actual);
        outcome.textContent = recognition.template
          ? gettext("Thank you. Situa has kept it as your own %(label)s.", { label: recognition.actual })
          : gettext("Thank you.");
        draw();
      });
    }
    draw();
    text.append(button);
    tools.hidden = false;
    outcome.textContent = gettext("Tap an answer to correct or confirm it.");
  }

  /** Requests go one at a time, since each says where the next is to start. */
  function ask(own, more) {
    asking++;
    sending = sending.then(async () => {
      const worked = await attempt(trouble, async () => {
        if (!own.length) return;
        const answer = await rest("POST", `${route}recognitions/`, { ...stream(own.slice(0, MOST_SAMPLES)), more });
        own.splice(0, answer.resume_at);
        answer.recognitions.forEach(write);
      });
      asking--;
      if (!worked && own.length >= MOST_SAMPLES && more) motion.stop();
      else if (worked) askIfDue();
    });
  }

  function askIfDue() {
    if (fresh < ASK_EVERY || asking || !samples.length) return;
    fresh = 0;
    ask(samples, true);
  }

  function finish() {
    if (samples.length) ask(samples, false);
    samples = [];
  }

  const motion = capture({
    onSample(sample) {
      if (correcting) return;
      samples.push(sample);
      fresh++;
      askIfDue();
    },
    onHole: finish,
    onStop: finish,
  });
  place.append(html("div", { class: "stack column" }, text, outcome, trouble, tools, motion.element));
  return motion.leave;
}
