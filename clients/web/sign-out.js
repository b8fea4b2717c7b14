// Signing out wipes the phone, so it first says what would be lost.

import { html } from "/static/situa/dom.js";
import { csrfToken, Refused } from "/static/situa/rest.js";
import { attempt } from "./parts.js";
import { wipeStores } from "./store.js";
import { gettext } from "./text.js";
import { unsent } from "./unsent.js";

async function endSession() {
  const options = { method: "POST", headers: { "X-CSRFToken": csrfToken() } };
  const response = await fetch("/accounts/logout/", options).catch(() => null);
  if (!response?.ok) throw new Refused(0, {});
}

export async function show(main, state) {
  const [notices, problem] = [await unsent(), html("div")];
  async function signOut() {
    // The server first: if it cannot be reached, the user is still signed in and has lost nothing.
    if (!(await attempt(problem, endSession))) return;
    state.forget();
    await wipeStores();
    location.replace("/accounts/login/");
  }
  main.append(
    html("h1", {}, gettext("Sign out?")),
    ...notices,
    html("p", {}, gettext("Signing out removes your data from this phone. What has been sent stays with your care team.")),
    html("p", {}, gettext("To come back you need your password, or a new code from your care team. Your username is %(username)s.", { username: state.user.username })),
    problem,
    html("a", { class: "button", href: "#" }, gettext("Stay signed in")),
    html("button", { class: "plain danger", onclick: signOut }, notices.length ? gettext("Delete what is unsent, and sign out") : gettext("Sign out")),
  );
}
