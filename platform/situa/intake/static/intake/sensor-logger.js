// Makes the address that the patient pastes into Sensor Logger, and says when it was last used.

import { given, html, spoken } from "/static/situa/dom.js";
import { rest } from "/static/situa/rest.js";

const POLL_MS = 3000;
// The app sends every second or so. After this long it has stopped.
const LIVE_MS = 30_000;
const { id, sensors } = given("prescription");
const route = `prescriptions/${id}/push-url/`;
const part = (name) => document.getElementById(name);
const when = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

function standing(url) {
  if (!url.exists) return ["info", "You have no address yet. Make one below."];
  if (url.problem) return ["error", url.problem];
  if (url.received_at && Date.now() - new Date(url.received_at) < LIVE_MS) return ["", "Your movement is arriving now."];
  if (url.received_at) return ["warning", `Movement last arrived on ${when(url.received_at)}. Start recording in the app.`];
  if (url.tested_at) return ["", `The app's test arrived on ${when(url.tested_at)}. Now start recording.`];
  return ["info", "Nothing has arrived yet. Paste your address into the app."];
}

function say(kind, text) {
  part("status").className = `notice ${kind}`;
  if (part("status").textContent !== text) part("status").textContent = text; // else it is read out again
}

function show(url) {
  say(...standing(url));
  part("assumed").hidden = !url.assumes_iphone;
  part("revoke").hidden = part("replaces").hidden = !url.exists;
  part("new").textContent = url.exists ? "Make a new address" : "Make my address";
  part("new").classList.toggle("plain", url.exists);
  if (!url.exists) part("issued").hidden = true;
  return url;
}

const look = () => rest("GET", route).then(show, (error) => say("error", error.message));

async function attempt(work) {
  part("problem").hidden = true;
  await work().catch((error) => Object.assign(part("problem"), { textContent: error.message, hidden: false }));
}

part("make").addEventListener("submit", (event) => {
  event.preventDefault();
  attempt(async () => {
    const url = show(await rest("POST", route, { sensor: part("sensor").value, platform: part("platform").value || undefined }));
    part("url").value = url.url;
    part("qr").replaceChildren(html("img", { src: url.qr_code, alt: "" }));
    [part("issued").hidden, part("only-here").hidden, part("copied").textContent] = [false, !url.only_here, ""];
    part("copy").focus();
  });
});
part("revoke").addEventListener("click", () => attempt(() => rest("DELETE", route).then(look)));
part("copy").addEventListener("click", async () => {
  part("url").select();
  try {
    await navigator.clipboard.writeText(part("url").value);
    part("copied").textContent = "Copied.";
  } catch {
    part("copied").textContent = "The address is selected. Choose Copy in your browser.";
  }
});

part("sensor").append(...sensors.map((name) => html("option", { value: name }, spoken(name))));
part("sensor").parentElement.hidden = sensors.length < 2;
const present = await look();
if (present?.exists && sensors.includes(present.sensor)) [part("sensor").value, part("platform").value] = [present.sensor, present.platform];
setInterval(() => document.hidden || look(), POLL_MS);
