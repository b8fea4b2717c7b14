// Observes the time, and if asked the sound and the location. No browser can scan WiFi.

import { localTime, now } from "./clock.js";
import { Refused } from "./refused.js";
import { openMicrophone, peakFeatures, soundFeatures } from "./sound.js";

const EVERY_S = 20; // as the other clients do
export const CLIP_S = 4; // always the same, as one of Xu's features grows with it
const FIX = { enableHighAccuracy: true, maximumAge: 10_000, timeout: 4000 }; // in ms: no longer than a clip takes
// Committee members that never listen. Any other, such as a plug-in, may.
const DEAF = ["time", "wifi", "wifi_closest", "location"];

/** What to observe for a scenario's document, given the patient's privacy choices. One context needs no telling apart. */
export function sourcesFor(scenario, privacy) {
  const several = Object.keys(scenario.contexts).length > 1;
  return {
    sound: several && scenario.committee.some((member) => !DEAF.includes(member)),
    location: several && scenario.committee.includes("location") && Boolean(privacy?.use_location),
  };
}

/** Throws Refused. A source that fails later is left out of the observations until it works again. */
export async function watchSurroundings({ sound, location, everyS = EVERY_S }, onObservation) {
  if (location) await askForLocation();
  const microphone = sound ? await openMicrophone() : null;
  let [closed, busy] = [false, false];

  async function observe() {
    if (busy) return;
    busy = true;
    const fields = await Promise.all([microphone && hear(microphone), location && locate().catch(() => null)]);
    busy = false;
    const t = now();
    if (!closed) onObservation(Object.assign({ t, time: localTime(t) }, ...fields));
  }

  const timer = setInterval(observe, everyS * 1000);
  setTimeout(observe);
  return {
    close() {
      closed = true;
      clearInterval(timer);
      microphone?.close();
    },
  };
}

async function hear(microphone) {
  const { samples, rateHz } = await microphone.listen(CLIP_S);
  const sound = samples.length >= Math.floor(CLIP_S * rateHz) && soundFeatures(samples, rateHz);
  return sound && { sound, sound_peak: peakFeatures(samples, rateHz) };
}

async function locate() {
  const { coords } = await new Promise((found, failed) => navigator.geolocation.getCurrentPosition(found, failed, FIX));
  return { location: { lat: coords.latitude, lon: coords.longitude, accuracy_m: coords.accuracy } };
}

/** Having no fix, as indoors, is not a refusal. */
async function askForLocation() {
  if (!window.isSecureContext) throw new Refused("location", "insecure");
  if (!navigator.geolocation) throw new Refused("location", "absent");
  await locate().catch((error) => {
    if (error.code === error.PERMISSION_DENIED) throw new Refused("location", "denied");
  });
}
