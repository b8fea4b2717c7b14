// What is collected, and the patient's agreement to it.

import { html, spoken } from "/static/situa/dom.js";
import { rest } from "/static/situa/rest.js";
import { stop } from "./live/recorder.js";
import { attempt, carryOn, listed } from "./parts.js";
import { gettext, locale } from "./text.js";

// A change to what this screen promises needs a new TEXT_VERSION, here and in situa/phone/models.py.
const TEXT_VERSION = 1;

const kinds = () => ({
  motion: [gettext("Movement"), gettext("How the phone moves, your steps and any fall. The phone's battery level is sent with them.")],
  time: [gettext("Time"), gettext("When each thing happens.")],
  sound: [gettext("Sound"), gettext("A few numbers that describe the noise around you. The sound itself never leaves the phone.")],
  location: [gettext("Location"), gettext("Only if you switch it on under Privacy. Coordinates are never stored.")],
  labels: [gettext("Labels"), gettext("Only if you use Label. A label that you speak goes to Situa's server, is turned into text, and the sound is discarded.")],
});

export function show(main, state) {
  const { prescription, consent } = state;
  const { name, purpose, contexts } = prescription.scenario.document;
  const activities = [...new Set(Object.values(contexts).flatMap((own) => own.activities))];
  const problem = html("div");
  const send = (method, body) => async () => {
    stop(); // a withdrawal holds on the phone even if the server cannot be told
    const call = async () => (state.consent = await rest(method, `prescriptions/${prescription.id}/consent/`, body));
    if (await attempt(problem, call)) carryOn("#consent");
  };
  const section = (title, ...parts) => html("section", { class: "card stack" }, html("h2", {}, title), parts);
  const line = (text) => html("p", {}, text);
  const day = (time) => new Date(time).toLocaleDateString(locale, { dateStyle: "long" });
  // One place needs no telling apart. The agreement carries over to a version with more, so that is still said.
  const alone = Object.keys(contexts).length === 1;
  const idle = consent.collected.filter((kind) => alone && ["sound", "location"].includes(kind));
  const used = consent.collected.filter((kind) => !idle.includes(kind));
  const ifMorePlaces = {
    sound: gettext("The phone does not listen to your surroundings. If your care team adds a second place, it will send a few numbers that describe the noise, never the sound itself."),
    location: gettext("Your location is not used. If your care team adds a second place, you can switch it on under Privacy."),
  };
  const answer = consent.agreed
    ? [
        line(gettext("You agreed on %(date)s. If you withdraw, this phone senses nothing more. What was sent before is kept.", { date: day(consent.agreed_at) })),
        html("button", { class: "plain danger", onclick: send("DELETE") }, gettext("Withdraw my agreement")),
      ]
    : [
        line(gettext("This phone senses nothing until you agree.")),
        html("button", { onclick: send("PUT", { text_version: TEXT_VERSION }) }, gettext("I agree")),
        html("a", { class: "button plain", href: "/app/day/" }, gettext("Not now: just show my day")),
        state.prescriptions.length > 1 && html("a", { class: "button quiet", href: "#choose" }, gettext("Change scenario")),
        html("a", { class: "button quiet", href: "#sign-out" }, gettext("Sign out")),
      ];
  main.append(
    html("div", { class: "heading" }, html("h1", {}, gettext("What Situa collects")), html("p", { class: "muted" }, name), purpose ? line(purpose) : null),
    section(
      gettext("From this phone"),
      html("dl", {}, used.map((kind) => [html("dt", {}, kinds()[kind][0]), html("dd", {}, kinds()[kind][1])])),
      line(gettext("If you use Gestures, the movements that you record or try there are kept, as examples and as recent answers.")),
      idle.map((kind) => html("p", { class: "muted small" }, ifMorePlaces[kind])),
    ),
    section(
      gettext("What it works out"),
      line(gettext("Where you are: %(places)s.", { places: listed(Object.keys(contexts).map(spoken)) })),
      activities.length ? line(gettext("What you are doing: %(activities)s.", { activities: listed(activities.map(spoken)) })) : null,
    ),
    section(
      gettext("Who sees it"),
      line(gettext("You and your care team. You can see who has looked, pause at any time, and withdraw under Privacy.")),
      line(gettext("Situa is not an emergency service. If you need help, call for it.")),
    ),
    problem,
    ...answer.filter(Boolean),
  );
}
