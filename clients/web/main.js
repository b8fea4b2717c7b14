// Shows the screen that the address names, once everything that it needs is settled.

import { html } from "/static/situa/dom.js";
import "./cues.js";
import { begin } from "./live/background.js";
import { status } from "./live/status.js";
import { refusedScreen } from "./refused.js";
import { takeNewRelease, workOffline } from "./release.js";
import { state } from "./state.js";
import { gettext } from "./text.js";

const SCREENS = {
  home: "./home.js",
  choose: "./choose.js",
  wear: "./wear.js",
  consent: "./consent.js",
  privacy: "./privacy.js",
  "sign-out": "./sign-out.js",
  live: "./live/screen.js",
  train: "./train/screen.js",
  label: "./label/screen.js",
  gestures: "./gestures/screen.js",
};
const SENSING = ["live", "train", "label", "gestures"];
const main = document.querySelector("main");
let shown = {};
const isIdle = () => shown.name === "home" && !status.recording;

/** The screen to show: the one asked for, or one that must come before it. */
function due() {
  const asked = location.hash.slice(1).split(/[/?]/)[0];
  const name = Object.hasOwn(SCREENS, asked) ? asked : "home";
  if (name === "privacy" || name === "sign-out") return name;
  if (!state.prescriptions.length) return "home";
  if (!state.prescription || name === "choose") return "choose";
  if (!state.consent.agreed) return "consent";
  const unplaced = state.prescription.scenario.document.sensors.length && !state.sensor;
  return unplaced && (name === "live" || name === "train") ? "wear" : name;
}

const trouble = (advice) =>
  html(
    "section",
    { class: "card stack", role: "alert" },
    html("h1", {}, gettext("Situa could not open this")),
    html("p", {}, advice),
    html("button", { onclick: () => location.reload() }, gettext("Try again")),
  );

async function route() {
  const name = due();
  await (await shown.leave)?.();
  // An element of its own, so that a screen which is slow to finish cannot draw over the next.
  const screen = html("div", { class: "screen", tabindex: -1 });
  main.replaceChildren(screen);
  document.getElementById("back").hidden = name === "home" || !location.hash;
  shown = { name };
  try {
    if (!isSecureContext && (name === "live" || name === "train")) screen.append(refusedScreen({ why: "insecure" }));
    else shown.leave = Promise.resolve((await import(SCREENS[name])).show(screen, state)).catch(failed);
  } catch (error) {
    failed(error);
  }
  scrollTo(0, 0);
  if (!screen.contains(document.activeElement)) screen.focus({ preventScroll: true });
  if (isIdle()) takeNewRelease();
}

function failed(error) {
  console.error(error);
  main.replaceChildren(trouble(gettext("Check the connection and try again. What you have recorded is kept.")));
}

// One at a time, so that each screen is cleaned up before the next begins.
let routing = Promise.resolve();
const reroute = () => (routing = routing.then(route).catch(failed));

async function refresh() {
  try {
    await state.refresh();
  } catch (error) {
    if (error.status !== 401 && error.status !== 403) throw error;
    // Whatever is unsent stays in the user's own database until they sign in again.
    state.forget();
    location.assign("/accounts/login/");
  }
}

// Offline, or on a network that never answers, the kept state serves after this long.
const PATIENCE_MS = 3000;
const first = refresh().catch(failed);
await (state.user ? Promise.race([first, new Promise((resolve) => setTimeout(resolve, PATIENCE_MS))]) : first);
if (state.user) {
  const { id } = state.user;
  addEventListener("hashchange", reroute);
  state.addEventListener("change", () => {
    // Someone else has signed in. Nothing that this page holds in memory is theirs.
    if (state.user.id !== id) location.reload();
    else if (due() !== shown.name || shown.name === "home") reroute();
  });
  // The sensing screens refresh when it suits them.
  const catchUp = () => document.hidden || status.recording || SENSING.includes(shown.name) || refresh();
  addEventListener("online", catchUp);
  document.addEventListener("visibilitychange", catchUp);
  // Live mode goes on behind the other screens, but a link to another page would end it.
  addEventListener("beforeunload", (event) => status.recording && shown.name !== "live" && event.preventDefault());
  // Signed out in another tab.
  addEventListener("storage", (event) => event.key === "situa.state" && !event.newValue && location.reload());
  reroute();
  begin(state);
  workOffline(isIdle);
} else {
  main.replaceChildren(trouble(gettext("Connect to the internet, so that Situa can sign you in.")));
}
