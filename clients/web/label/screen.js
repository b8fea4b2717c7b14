// Labelled data collection: start a session, label it, and find the earlier ones.

import { html } from "/static/situa/dom.js";
import { rest } from "/static/situa/rest.js";
import { momentOf, write } from "../live/words.js";
import { gettext, ngettext } from "../text.js";
import { board, clock, elapsed } from "./board.js";
import { amend, kept, openOf, send } from "./keeping.js";
import { begun, seconds } from "./marks.js";

const RETRY_MS = 5000;

function earlier(prescription, { id, started_at: start, ended_at: end, marks }) {
  const values = { length: end && elapsed(seconds(start, end)) };
  const summary = end
    ? ngettext("%(count)s label in %(length)s", "%(count)s labels in %(length)s", marks.length, values)
    : gettext("Not ended");
  return html(
    "li",
    { class: "spread" },
    html("div", {}, html("strong", {}, momentOf(Date.parse(start))), html("div", { class: "muted small" }, summary)),
    html("a", { href: `/api/v1/prescriptions/${prescription}/sessions/${id}/labels/`, download: true }, gettext("Download")),
  );
}

function opening(prescription, start, saved) {
  const list = html("ul", { class: "card links" });
  const history = html("section", { class: "stack", hidden: true }, html("h2", {}, gettext("Latest sessions")), list);
  const steps = [
    gettext("Switch on the sensors and start a session."),
    gettext("Tap Sync, shake the sensors together, and tap Sync again."),
    gettext("Put them on. Whenever your activity or your place changes, tap it or say it."),
  ];
  return {
    element: html(
      "div",
      { class: "stack board" },
      html("h1", {}, gettext("Label what you do")),
      html("div", { class: "card stack" }, html("ol", {}, steps.map((step) => html("li", {}, step))), html("button", { onclick: start }, gettext("Start a session"))),
      html("p", { class: "muted small" }, gettext("Your care team sees every label, even of a place or an activity that you keep private elsewhere.")),
      saved,
      history,
    ),
    async list() {
      const page = await rest("GET", `prescriptions/${prescription}/sessions/`).catch(() => null);
      if (!page) return;
      list.replaceChildren(...page.results.map((own) => earlier(prescription, own)));
      history.hidden = !page.results.length;
    },
  };
}

export async function show(main, state) {
  const [place, saved] = [html("div"), html("p", { role: "status" })];
  const trouble = html("p", { class: "notice error", role: "alert", hidden: true }, gettext("This phone could not save that. Free some space, and tap it again."));
  main.append(html("link", { rel: "stylesheet", href: new URL("label.css", import.meta.url) }), trouble, place);
  let view;
  let failure;
  let left = false;

  async function draw() {
    const sessions = await kept();
    if (left) return;
    const open = openOf(sessions);
    if (!view || view.key !== open?.key) {
      view?.close?.();
      view = open ? board(open, (how) => change((own) => own && how(own)), saved) : opening(state.prescription.id, start, saved);
      place.replaceChildren(view.element);
      main.focus({ preventScroll: true });
      scrollTo(0, 0);
    }
    view.update?.(open);
    const waiting = sessions.some((own) => own.sent < own.revision);
    const refused = waiting && failure?.status >= 400 && failure.status < 500;
    saved.className = refused ? "notice error" : "muted small";
    if (refused) write(saved, gettext("Your labels are on this phone, but the server did not take them. %(reason)s", { reason: failure.message }));
    else if (waiting && failure) write(saved, gettext("Saved on this phone, to be sent later."));
    else if (!waiting) write(saved, open ? gettext("All labels are sent.") : "");
  }

  // One at a time, so that a slow network does not pile requests up.
  let sending = Promise.resolve();
  const sendSoon = () =>
    (sending = sending.catch(() => {}).then(async () => {
      if (left) return;
      failure = await send();
      await draw();
      await view.list?.();
    }));

  async function change(how) {
    trouble.hidden = await amend(how).then(() => true, () => false);
    if (!trouble.hidden) trouble.scrollIntoView();
    await draw();
    sendSoon();
    return trouble.hidden;
  }

  const start = () => change((own) => own ?? begun(state.prescription, clock()));
  const timer = setInterval(() => failure && sendSoon(), RETRY_MS);
  addEventListener("online", sendSoon);
  document.addEventListener("visibilitychange", sendSoon);
  await draw();
  sendSoon();
  return () => {
    left = true;
    clearInterval(timer);
    removeEventListener("online", sendSoon);
    document.removeEventListener("visibilitychange", sendSoon);
    view.close?.();
  };
}
