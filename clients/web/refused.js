// What to do when the browser does not give us a sensor, in the words of each kind of phone.

import { html } from "/static/situa/dom.js";
import { gettext } from "./text.js";

/** An iPad says that it is a Mac. */
export function platform() {
  const agent = navigator.userAgent;
  if (/iPhone|iPad/.test(agent) || (/Macintosh/.test(agent) && navigator.maxTouchPoints > 1)) return "ios";
  return /Android/.test(agent) ? "android" : "other";
}

const purpose = () => ({
  motion: gettext("Situa tells what you are doing from how this phone moves."),
  microphone: gettext("Situa uses the microphone to tell places apart by their sound, and for labels that you speak."),
  location: gettext("Situa uses your location only to tell your places apart. You can switch this off under Privacy."),
});

function denied(what) {
  const again = gettext("Come back here and press Try again.");
  const siteSettings = gettext("Tap the icon beside the address at the top of the browser, then Permissions.");
  const desktop = [gettext("Open this site's settings, from the icon beside the address, and allow it there."), again];
  const { title, ...steps } = {
    motion: {
      title: gettext("Situa is not allowed to sense motion"),
      ios: [
        gettext("Close Safari, or Situa, completely: swipe it away from your open apps."),
        gettext("Open Situa again and start as before."),
        gettext("When the phone asks about motion and orientation, choose Allow."),
      ],
      android: [gettext("In Chrome's menu, open Settings, then Site settings."), gettext("Open Motion sensors and allow them."), again],
    },
    microphone: {
      title: gettext("Situa is not allowed to use the microphone"),
      ios: [gettext("In Safari, tap the page menu beside the address, then Website Settings."), gettext("Set Microphone to Allow."), again],
      android: [siteSettings, gettext("Allow Microphone. If it is not there, allow it for your browser in the phone's Settings, under Apps."), again],
    },
    location: {
      title: gettext("Situa is not allowed to use your location"),
      ios: [
        gettext("In Settings, open Privacy & Security, then Location Services, and allow Safari Websites."),
        gettext("In Safari, tap the page menu beside the address, then Website Settings, and set Location to Allow."),
        again,
      ],
      android: [gettext("Switch on Location in the phone's Settings."), siteSettings, gettext("Allow Location."), again],
    },
  }[what];
  return { title, steps: steps[platform()] ?? desktop };
}

function absent(what) {
  const onPhone = gettext("Open Situa on a phone, in Safari or Chrome. Your care team can give you a code to scan.");
  return {
    motion: {
      title: gettext("No motion is reaching Situa"),
      // Chrome does not say that the sensors are blocked: it just sends nothing.
      steps: platform() === "other" ? [onPhone] : denied(what).steps,
    },
    microphone: {
      title: gettext("No microphone was found"),
      steps: [gettext("End any call or recording that is using the microphone."), gettext("Press Try again.")],
    },
    location: {
      title: gettext("Your location cannot be found"),
      steps: [gettext("Switch on Location in the phone's Settings."), gettext("Go near a window or outside, and press Try again.")],
    },
  }[what];
}

const insecure = () => ({
  title: gettext("This address is not secure"),
  reason: gettext("Browsers give motion, sound and location only to an address that starts with https."),
  steps: [
    gettext("Ask your care team for a link or a code that starts with https."),
    gettext("If you run Situa yourself, start it with “situa-server serve --lan” and scan the code that it prints."),
  ],
});

/** `what` and `why` are those of a Refused from sensing/. `retry` runs within a tap, so it may ask again. */
export function refusedScreen({ what, why }, retry) {
  const { title, steps, reason = purpose()[what] } = { denied, absent, insecure }[why](what);
  return html(
    "section",
    { class: "card stack refused", role: "alert" },
    html("h1", {}, title),
    html("p", {}, reason),
    html("ol", {}, steps.map((step) => html("li", {}, step))),
    retry && why !== "insecure" ? html("button", { onclick: () => retry() }, gettext("Try again")) : null,
  );
}
