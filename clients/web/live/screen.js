// Live mode: the present, the controls, the goals and the day.

import { html } from "/static/situa/dom.js";
import { beep } from "../cues.js";
import { refusedScreen } from "../refused.js";
import { Refused } from "../sensing/refused.js";
import { gettext } from "../text.js";
import { begin } from "./background.js";
import { correct } from "./correcting.js";
import { correctionsPanel } from "./corrections.js";
import { voiceButton, wakeVoice } from "./counting.js";
import { confirmed } from "./dialogs.js";
import { noticesPanel, refusals } from "./notices.js";
import { lock } from "./pocket.js";
import { presentPanel, presentResult } from "./present.js";
import { pause, start, stop } from "./recorder.js";
import { follow, isPaused, status } from "./status.js";
import { todayPanel } from "./today.js";

const RELOAD_DAY_MS = 30_000;
const THANKS_MS = 15_000; // long enough to read twice

export function show(main, state) {
  const title = html("h1", { class: "unseen", tabindex: -1 }, gettext("Live"));
  if (!status.recording && !state.prescription.model?.activities.length) {
    const advice = gettext("Situa has to learn how you move before it can follow your day.");
    main.replaceChildren(title, html("div", { class: "card stack" }, html("p", {}, advice), html("a", { class: "button", href: "#train" }, gettext("Train Situa"))));
    return () => {};
  }
  const today = todayPanel(state);
  const thanks = html("div", { "aria-live": "polite", class: "live-notices" });
  const corrections = correctionsPanel(state, () => {
    thanks.replaceChildren();
    today.load();
  });
  const load = () => [today, corrections].forEach((panel) => panel.load());
  const view = html("div", { class: "live" });
  const present = presentPanel(state);
  const notices = noticesPanel({ buttons: true });
  const refused = noticesPanel({ buttons: true, source: refusals });

  async function record() {
    try {
      await start(state);
      if (status.recording) beep("start");
    } catch (error) {
      if (!(error instanceof Refused)) throw error;
      const retry = () => {
        main.replaceChildren(view);
        return record();
      };
      if (view.isConnected) main.replaceChildren(refusedScreen(error, retry));
    }
  }

  function thank(text) {
    const notice = html("p", { class: "notice" }, text);
    thanks.replaceChildren(notice);
    notice.scrollIntoView({ block: "nearest" });
    setTimeout(() => notice.remove(), THANKS_MS);
    load();
  }

  const controls = controlsPanel(state, { record, wrong: () => correct(state, thank) });
  view.append(title, html("section", { class: "card stack" }, present.element, notices.element, controls.element), thanks, corrections.element, refused.element, ...today.elements);
  main.replaceChildren(view);

  let phase;
  const unfollow = follow(() => {
    for (const panel of [present, notices, refused, controls]) panel.draw();
    if (!status.recording || isPaused()) thanks.replaceChildren();
    // The day has changed when a recording's first answer, or its last, has come.
    if (!status.waiting && phase !== (phase = `${status.recording} ${Boolean(status.result)} ${status.offline}`)) load();
  });
  if (status.waiting) load();
  addEventListener("online", load);
  const timer = setInterval(() => document.hidden || today.load(), RELOAD_DAY_MS);
  begin(state).then(() => (controls.element.hidden = false)); // not before it is known whether a pause holds
  return () => {
    unfollow();
    clearInterval(timer);
    removeEventListener("online", load);
  };
}

function controlsPanel(state, { record, wrong }) {
  const button = (label, kind, onclick) => html("button", { class: kind, onclick }, label);
  const begins = button(gettext("Start"), "whole", async () => {
    begins.disabled = true;
    wakeVoice();
    await record().finally(() => (begins.disabled = false));
  });
  const resumes = button(gettext("Resume"), "whole", () => pause(false));
  const corrects = button(gettext("That's wrong"), "plain wrong", wrong);
  const locks = button(gettext("Lock for my pocket"), "whole", () => lock(state));
  const pauses = button(gettext("Pause"), "plain", async () => {
    const detail = state.privacy.report_falls
      ? gettext("Until you resume, only a fall is reported. Your care team sees that you paused.")
      : gettext("Until you resume, nothing is recorded, not even a fall. Your care team sees that you paused.");
    if (await confirmed(gettext("Pause for privacy?"), gettext("Yes, pause"), detail)) pause(true);
  });
  const stops = button(gettext("Stop"), "plain", async () => (await confirmed(gettext("Stop recording?"), gettext("Yes, stop"))) && stop());
  const privacy = html("a", { class: "button quiet", href: "#privacy" }, gettext("Privacy choices"));
  const draw = () => {
    const [{ recording }, paused, result] = [status, isPaused(), presentResult()];
    begins.hidden = recording || paused;
    resumes.hidden = !paused;
    corrects.hidden = pauses.hidden = !recording || paused;
    corrects.disabled = !result || ["paused", "no_data"].includes(result.activity);
    locks.hidden = stops.hidden = !recording;
    locks.classList.toggle("plain", paused);
  };
  return { element: html("div", { class: "live-controls", hidden: true }, begins, resumes, corrects, locks, pauses, stops, voiceButton(), privacy), draw };
}
