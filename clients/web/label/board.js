// An open session: a button for each label with its running total, and a bar for speech and undo.

import { html } from "/static/situa/dom.js";
import { rest } from "/static/situa/rest.js";
import { keepAwake } from "../awake.js";
import { beep, buzz } from "../cues.js";
import { nameOf, write } from "../live/words.js";
import { now } from "../sensing/clock.js";
import { gettext, locale } from "../text.js";
import { MOST_MARKS, ended, running, seconds, started, stopped, toggled, totalS, undone } from "./marks.js";
import { speaker } from "./speaking.js";

const TICK_MS = 500;

export const clock = () => new Date(now() * 1000).toISOString();

/** As on a stopwatch. */
export function elapsed(totalSeconds) {
  const whole = Math.floor(totalSeconds);
  const parts = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60].slice(whole < 3600 ? 1 : 0);
  return parts.map((part, index) => part.toLocaleString(locale, { minimumIntegerDigits: index ? 2 : 1 })).join(":");
}

function described(session) {
  if (running(session, "sync")) return gettext("Shake the sensors together for 5 seconds, then stop the sync.");
  const [name, place] = ["activity", "context"].map((kind) => running(session, kind)).map((mark) => mark && nameOf(mark.name));
  if (name && place) return gettext("Now: %(name)s, in %(place)s", { name, place });
  return name || place ? gettext("Now: %(name)s", { name: name ?? place }) : gettext("Stopped.");
}

/** `change(how)` stores `how(session)` and calls `update`. `saved` is an element that says where the labels are. */
export function board(session, change, saved) {
  let voice;
  let closed = false;
  const route = `prescriptions/${session.prescription}/voice/`;
  const release = keepAwake();
  const length = html("span", { class: "figure", role: "timer" });
  const said = html("p", { role: "status" }, gettext("Tap a label to start it, and again to stop it."));
  const tell = (text) => write(said, text);
  const undo = html("button", { class: "plain", onclick: async () => (await change(undone)) && tell(gettext("Undone.")) }, gettext("Undo"));
  const noVoice = html("p", { class: "muted small", hidden: true });

  async function mark(kind, how) {
    if (session.marks.length >= MOST_MARKS) return tell(gettext("This session is full. End it and start another."));
    if (!(await change(how))) return;
    const cue = running(session, kind) ? "start" : "stop";
    beep(cue);
    buzz(cue);
    tell(described(session));
  }

  const targets = [];
  function target(kind, name, title = nameOf(name)) {
    const [total, note] = [html("span", { class: "total" }), html("small")];
    function onclick() {
      const at = clock();
      mark(kind, (own) => toggled(own, kind, name, at));
    }
    const button = html("button", { class: "plain mark", onclick }, html("span", {}, title), total, note);
    targets.push({ kind, name, button, total, note });
    return button;
  }
  const group = (kind, title) =>
    session.names[kind].length > 0 &&
    html("section", { class: "stack" }, html("h2", {}, title), html("div", { class: "marks" }, session.names[kind].map((name) => target(kind, name))));

  const groups = [group("activity", gettext("What are you doing?")), group("context", gettext("Where are you?"))];
  // The shorter list goes first, so that both questions are in sight.
  if (session.names.context.length < session.names.activity.length) groups.reverse();

  function tick() {
    const at = clock();
    write(length, elapsed(seconds(session.started_at, at)));
    for (const { kind, name, button, total } of targets) {
      button.setAttribute("aria-pressed", running(session, kind)?.name === name);
      write(total, elapsed(totalS(session, kind, name, at)));
    }
    undo.disabled = !session.earlier.length;
  }

  const onHeard = ({ kind, name }, at) =>
    mark(kind, (own) => (kind === "stop" ? stopped(own, "activity", at) : started(own, kind, name, at)));

  async function offerVoice() {
    const offer = voice ? null : await rest("GET", route).catch(() => null);
    if (voice || closed) return;
    noVoice.hidden = Boolean(offer?.available);
    if (!offer) return write(noVoice, gettext("Speech needs a connection. Tap the label instead."));
    if (!offer.available) return write(noVoice, gettext("This server cannot recognise speech, so tap the labels. Whoever runs it can install Situa's “voice” extra."));
    for (const { kind, name, note } of targets) {
      if (!offer.phrases.some((own) => own.kind === kind && own.name === name)) write(note, gettext("Tap only"));
    }
    voice = speaker({ route, longestS: offer.longest_s, clock, onHeard, tell });
    undo.before(voice.button);
    noVoice.after(voice.help);
  }

  const confirming = html(
    "dialog",
    { "aria-labelledby": "ending" },
    html(
      "form",
      { class: "stack", method: "dialog" },
      html("h2", { id: "ending" }, gettext("End this session?")),
      html("p", {}, gettext("A second sync before you end lets Situa correct clocks that drift.")),
      html("button", { class: "plain" }, gettext("Keep labelling")),
      html("button", { onclick: () => change((own) => ended(own, clock())) }, gettext("End now")),
    ),
  );
  const element = html(
    "div",
    { class: "stack board" },
    html("div", { class: "spread" }, html("h1", {}, gettext("Labelling")), length),
    saved,
    target("sync", "", gettext("Sync: shake the sensors")),
    groups,
    noVoice,
    html("button", { class: "plain danger", onclick: () => confirming.showModal() }, gettext("End session")),
    confirming,
    html("div", { class: "bar stack" }, said, html("div", { class: "row" }, undo)),
  );
  const timer = setInterval(tick, TICK_MS);
  addEventListener("online", offerVoice);
  offerVoice();
  return {
    key: session.key,
    element,
    update(newer) {
      session = newer;
      tick();
    },
    close() {
      closed = true;
      clearInterval(timer);
      removeEventListener("online", offerVoice);
      voice?.close();
      release();
    },
  };
}
