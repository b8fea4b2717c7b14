// The first screen: what to do next, and the way to everything else.

import { html, spoken } from "/static/situa/dom.js";
import { isPaused, status } from "./live/status.js";
import { tile } from "./parts.js";
import { platform, refusedScreen } from "./refused.js";
import { gettext, ngettext } from "./text.js";
import { planSteps } from "./train/course.js";
import { followUnsent } from "./unsent.js";

function modes({ model, scenario, to_train: toTrain }) {
  const left = planSteps(scenario.document, toTrain, []).length;
  const doing = status.recording ? gettext("Recording now.") : gettext("Carry the phone, and see what you are doing.");
  const live = model
    ? tile({ href: "#live", class: "first" }, gettext("Live"), doing)
    : tile({ href: "#live" }, gettext("Live"), gettext("Ready once you have trained."));
  const train = tile(
    { href: "#train", class: model ? "" : "first" },
    gettext("Train"),
    left
      ? ngettext("Show Situa how you move. %(count)s step to record.", "Show Situa how you move. %(count)s steps to record.", left)
      : gettext("All done. You can record anything again."),
  );
  const label = tile({ href: "#label" }, gettext("Label"), gettext("For a study: mark what you do as you do it."));
  const gestures = tile({ href: "#gestures" }, gettext("Gestures"), gettext("Record a movement, or write in the air."));
  return [...(model ? [live, train] : [train, live]), gestures, label];
}

function installing() {
  const steps = {
    ios: gettext("Tap Share, then Add to Home Screen."),
    android: gettext("Open the browser's menu, then tap Add to Home screen."),
  }[platform()];
  if (!steps || !isSecureContext || matchMedia("(display-mode: standalone)").matches) return null;
  return html("details", {}, html("summary", {}, gettext("Put Situa on your home screen")), html("p", {}, steps));
}

export function show(main, state) {
  const { prescription, sensor } = state;
  const link = (href, text) => html("li", {}, html("a", { href }, text));
  const waiting = html("div", { class: "stack", hidden: true });
  const parts = [
    html(
      "div",
      { class: "heading" },
      html("h1", {}, gettext("Hello, %(name)s", { name: state.user.name })),
      prescription && html("p", { class: "muted" }, prescription.scenario.name),
    ),
    !isSecureContext && refusedScreen({ why: "insecure" }),
    !navigator.onLine && html("p", { class: "notice info" }, gettext("You are offline. What you record waits on this phone.")),
    isPaused() && html("p", { class: "notice warning" }, html("a", { href: "#privacy" }, gettext("Monitoring is paused."))),
    waiting,
    prescription
      ? modes(prescription)
      : html("p", { class: "empty" }, gettext("Your care team has not given you a scenario yet. Once they have, you can start here.")),
    html(
      "ul",
      { class: "card links" },
      link("/app/day/", gettext("Your day")),
      link(`/care/patients/${state.user.id}/goals/`, gettext("Your goals")),
      prescription && link(`/app/sensor-logger/?prescription=${prescription.id}`, gettext("Record in the background")),
      link("#privacy", gettext("Privacy")),
      link("/app/audit/", gettext("Who has seen your data")),
      state.prescriptions.length > 1 && link("#choose", gettext("Change scenario")),
      sensor && prescription.scenario.document.sensors.length > 1 &&
        link("#wear", gettext("Phone worn at: %(place)s", { place: spoken(sensor) })),
      link("/accounts/", gettext("Account")),
      link("#sign-out", gettext("Sign out")),
    ),
    installing(),
  ];
  main.append(...parts.flat().filter(Boolean));
  return followUnsent((notices) => {
    waiting.replaceChildren(...notices);
    waiting.hidden = !notices.length;
  });
}
