// Signing out wipes the phone, so it first says what would be lost.

import { html } from "/static/situa/dom.js";
import { csrfToken, Refused } from "/static/situa/rest.js";
import { stop } from "./live/recorder.js";
import { status } from "./live/status.js";
import { attempt } from "./parts.js";
import { wipeStores } from "./store.js";
import { gettext } from "./text.js";
import { followUnsent, unsent } from "./unsent.js";

async function endSession() {
  const options = { method: "POST", headers: { "X-CSRFToken": csrfToken() } };
  const response = await fetch("/accounts/logout/", options).catch(() => null);
  if (!response?.ok) throw new Refused(0, {});
}

export function show(main, state) {
  const [warnings, problem] = [html("div", { class: "stack", "aria-live": "polite" }), html("div")];
  const button = html("button", { class: "plain danger", hidden: true, onclick: () => (status.recording ? stop() : signOut()) });
  function draw(notices) {
    warnings.replaceChildren(...notices);
    const leave = notices.length ? gettext("Delete what is unsent, and sign out") : gettext("Sign out");
    button.textContent = status.recording ? gettext("Stop recording first") : leave;
    button.hidden = false;
  }
  async function signOut() {
    // Another tab may have recorded more since the warnings were drawn.
    const notices = await unsent();
    if (notices.length > warnings.children.length) return draw(notices);
    // The server first: if it cannot be reached, the user is still signed in and has lost nothing.
    if (!(await attempt(problem, endSession))) return;
    await wipeStores();
    state.forget();
    location.replace("/accounts/login/");
  }
  main.append(
    html("h1", {}, gettext("Sign out?")),
    warnings,
    html("p", {}, gettext("Signing out removes your data from this phone. What has been sent stays with your care team.")),
    html("p", {}, gettext("To come back you need your password, or a new code from your care team. Your username is %(username)s.", { username: state.user.username })),
    problem,
    html("a", { class: "button", href: "#" }, gettext("Stay signed in")),
    button,
  );
  return followUnsent(draw);
}
