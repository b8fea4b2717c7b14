// What the screens around the sensing ones share.

import { html } from "/static/situa/dom.js";
import { gettext, locale } from "./text.js";

export const listed = (names) => new Intl.ListFormat(locale).format(names);

/** A large target with a line of explanation. `attributes` hold its `href` or its `onclick`. */
export const tile = (attributes, title, detail) =>
  html(
    attributes.href ? "a" : "button",
    { ...attributes, class: `tile ${attributes.class ?? ""}` },
    html("strong", {}, title),
    detail ? html("span", {}, detail) : null,
  );

/** Goes to a screen, which may be the one that the address names already. */
export function go(hash) {
  if (location.hash === hash) dispatchEvent(new HashChangeEvent("hashchange"));
  else location.hash = hash;
}

/** After a screen that stood in the way of another, goes on to that one. After `own` itself, goes home. */
export const carryOn = (own) => go(location.hash === own ? "" : location.hash);

/** Runs a call to the server, and says in `place` why it failed. Gives whether it worked. */
export async function attempt(place, call) {
  place.replaceChildren();
  try {
    await call();
    return true;
  } catch (error) {
    if (error.status === undefined) throw error;
    const offline = gettext("Nothing was changed, because Situa cannot be reached. Try again when you are online.");
    place.replaceChildren(html("p", { class: "notice error", role: "alert" }, error.status ? error.message : offline));
    place.scrollIntoView({ block: "nearest" });
    return false;
  }
}
