// One webhook's delivery log.
import { html } from "../situa/dom.js";
import { rest } from "../situa/rest.js";
import { counted, queryOf, redraw, reporting } from "./calls.js";

const ROWS = 20;
const BADGES = { delivered: "good", waiting: "warn", failed: "bad", withdrawn: "" };
const [log, title, filters, newer, older] = ["log", "log-title", "filters", "newer", "older"].map((id) =>
  document.getElementById(id),
);
const clock = new Intl.DateTimeFormat("en-GB", { month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", second: "2-digit" });
const when = (moment) => clock.format(new Date(moment));
let webhook, query, page, drawn;

const wanted = () => [...new FormData(filters)].filter(([, value]) => value);
const route = () => webhook && `webhooks/${webhook.id}/deliveries/${query || `?${new URLSearchParams([...wanted(), ["limit", ROWS]])}`}`;

function row(own) {
  const resend = reporting(async () => {
    await rest("POST", `webhooks/${webhook.id}/deliveries/${own.id}/resend/`);
    await refreshLog();
  });
  const held = !webhook.active && own.event !== "webhook.test";
  const outcome = own.error || (own.response_status ? `The receiver answered ${own.response_status}.` : "Not sent yet.");
  const next = own.due_at && (held ? "waits until the webhook is turned on" : `next by ${when(own.due_at)}`);
  const small = (...parts) => html("span", { class: "muted small" }, parts.filter(Boolean).join(" · "));
  const action = own.status === "waiting" ? "Send now" : "Send again";
  return html(
    "tr",
    {},
    html("td", {}, when(own.created_at)),
    html("td", {}, own.event, small(own.patient && `Patient ${own.patient}`)),
    html("td", {}, html("span", { class: `badge ${BADGES[own.status]}` }, own.status[0].toUpperCase() + own.status.slice(1))),
    html("td", {}, outcome, small(own.attempts && counted(own.attempts, "attempt"), next, own.message_id)),
    html("td", {}, own.status !== "withdrawn" && html("button", { class: "quiet", "data-key": own.id, onclick: resend }, action)),
  );
}

export async function refreshLog() {
  const asked = route();
  if (!asked) return;
  const answer = await rest("GET", asked);
  const state = JSON.stringify([asked, answer, webhook?.active]);
  if (asked !== route() || state === drawn) return;
  [page, drawn] = [answer, state];
  redraw(log.querySelector("tbody"), page.results.map(row));
  const why = wanted().length ? "No delivery matches. Choose any event and any status." : "Nothing has been sent yet. Send a test to try the receiver.";
  Object.assign(log.querySelector(".empty"), { textContent: why, hidden: page.results.length > 0 });
  log.querySelector("table").hidden = !page.results.length;
  [newer.hidden, older.hidden, log.hidden] = [!page.previous, !page.next, false];
}

/** With no webhook, it hides the log. */
export async function showLog(own) {
  if (own?.id !== webhook?.id) [query, drawn, log.hidden] = ["", "", !own || log.hidden];
  webhook = own;
  if (own) title.textContent = `Deliveries to ${own.name}`;
  await refreshLog();
}

export const focusLog = () => title.focus();

const turnTo = (link) =>
  reporting(() => {
    query = link() ? queryOf(link()) : "";
    return refreshLog();
  });
filters.addEventListener("change", turnTo(() => null));
newer.addEventListener("click", turnTo(() => page.previous));
older.addEventListener("click", turnTo(() => page.next));
