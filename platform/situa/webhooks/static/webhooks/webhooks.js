// The list of webhooks, and what can be done to each.
import { html } from "../situa/dom.js";
import { rest } from "../situa/rest.js";
import { counted, everyPage, redraw, reporting } from "./calls.js";
import { edit, showSecret } from "./editor.js";
import { focusLog, showLog } from "./log.js";

const REFRESH_MS = 5000;
const TEST_POLL_MS = 500;
const list = document.getElementById("webhooks");
const tests = new Map(); // by webhook: the element that tells how its last test went
let shownId, drawn;

async function refresh() {
  const webhooks = await everyPage("webhooks/");
  const shown = webhooks.find((own) => own.id === shownId) ?? webhooks[0];
  shownId = shown?.id;
  const state = JSON.stringify([webhooks, shownId]);
  if (state !== drawn) redraw(list, webhooks.map((own) => card(own, webhooks.length > 1)));
  drawn = state;
  document.getElementById("none").hidden = webhooks.length > 0;
  await showLog(shown);
}

const show = reporting(({ id }) => {
  shownId = id;
  return refresh();
});

async function test(webhook) {
  const told = tests.get(webhook.id);
  const say = (tone, ...words) => told.replaceChildren(html("div", { class: `notice ${tone}` }, words));
  say("info", "Sending a test…");
  try {
    let sent = await rest("POST", `webhooks/${webhook.id}/test/`);
    while (sent.status === "waiting") {
      await new Promise((resolve) => setTimeout(resolve, TEST_POLL_MS));
      sent = await rest("GET", `webhooks/${webhook.id}/deliveries/${sent.id}/`);
    }
    if (sent.error) say("error", `The test failed. ${sent.error}`, sent.response_body && html("pre", { tabindex: 0 }, sent.response_body));
    else say("", `The test arrived. The receiver answered ${sent.response_status}.`);
    shownId = webhook.id;
  } catch (error) {
    say("error", error.message);
  }
}

function card(own, oneOfMany) {
  const route = `webhooks/${own.id}/`;
  const button = (key, words, style, work, after) => {
    const onclick = reporting(async () => {
      await work();
      await refresh();
      after?.();
    });
    return html("button", { class: style, "data-key": `${key}-${own.id}`, onclick }, words);
  };
  const badge = (tone, words) => html("span", { class: `badge ${tone}` }, words);
  const replaceSecret = async () => {
    if (confirm(`Replace the secret of ${own.name}? The receiver will refuse deliveries until it has the new one.`))
      showSecret((await rest("POST", `${route}secret/`)).secret);
  };
  const remove = () => confirm(`Delete ${own.name}, with its log and all that is waiting to be sent?`) && rest("DELETE", route);
  if (!tests.has(own.id)) tests.set(own.id, html("div", { role: "status" }));
  return html(
    "article",
    { class: `card stack${oneOfMany && own.id === shownId ? " shown" : ""}` },
    html(
      "div",
      { class: "spread" },
      html("h2", {}, own.name),
      html(
        "span",
        { class: "row" },
        own.failed > 0 && badge("bad", `${own.failed.toLocaleString()} failed`),
        own.waiting > 0 && badge("warn", `${own.waiting.toLocaleString()} waiting`),
        own.active ? badge("good", "On") : badge("", "Off"),
      ),
    ),
    html("p", {}, own.url),
    html("p", { class: "row small" }, own.events.map((event) => html("code", {}, event))),
    html("p", { class: "muted" }, own.all_patients ? "All patients" : counted(own.patients.length, "chosen patient"), ` · Set by ${own.set_by}`),
    tests.get(own.id),
    html(
      "div",
      { class: "row" },
      button("test", "Send a test", "plain", () => test(own)),
      oneOfMany && button("log", "Log", "quiet", () => (shownId = own.id), focusLog),
      button("edit", "Change", "quiet", () => edit(own, show)),
      button("active", own.active ? "Turn off" : "Turn on", "quiet", () => rest("PATCH", route, { active: !own.active })),
      button("secret", "Replace secret", "quiet", replaceSecret),
      button("delete", "Delete", "quiet danger", remove),
    ),
  );
}

document.getElementById("add").addEventListener("click", () => edit(null, show));
reporting(refresh)();
// A missed refresh is made up by the next, and must not hide what went wrong with a button.
setInterval(() => document.hidden || refresh().catch(() => {}), REFRESH_MS);
