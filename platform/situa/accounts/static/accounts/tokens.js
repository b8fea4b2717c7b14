// Makes, lists and revokes service tokens. A secret is only ever in this page's memory.
import { html } from "../situa/dom.js";
import { rest } from "../situa/rest.js";

const DAY_MS = 86_400_000;
const NAMES_SHOWN = 4; // more would bury the rest of the line
const ROUTE = "service-tokens/";
const part = (id) => document.getElementById(id);
const form = part("new");
const boxes = [...form.querySelectorAll("[name=patients]")];
const names = new Map(boxes.map((box) => [Number(box.value), box.dataset.name]));
const chosen = () => boxes.filter((box) => box.checked).map((box) => Number(box.value));
const when = (time) => new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
let showing = null; // the id of the token whose secret is on the page

function tell(text, kind = "") {
  Object.assign(part("news"), { textContent: text, className: `notice ${kind}` });
}

function scope({ patients }) {
  if (!document.body.classList.contains("staff")) return null;
  const all = patients.map((id) => names.get(id) ?? `Patient ${id}`);
  if (!all.length) return html("p", {}, "Reaches nobody: its patients have left your care.");
  if (all.length <= NAMES_SHOWN) return html("p", {}, all.join(", "));
  return html("details", {}, html("summary", {}, `${all.length} patients`), all.join(", "));
}

function line(token) {
  const verb = token.expired ? "Remove" : "Revoke";
  const writes = token.access === "write";
  const [tone, state] = token.expired ? ["bad", "Expired"] : writes ? ["warn", "Reads and writes"] : ["", "Only reads"];
  const used = token.last_used_at ? `Last used ${when(token.last_used_at)}` : "Never used";
  return html("li", {},
    html("div", {},
      html("strong", {}, token.name), " ", html("span", { class: `badge ${tone}` }, state),
      scope(token),
      html("p", { class: "muted small" },
        `${token.expired ? "Expired" : "Expires"} ${when(token.expires_at)} · ${used} · `,
        html("code", {}, `${token.prefix}…`))),
    html("button", { class: "plain danger", "aria-label": `${verb} ${token.name}`, onclick: () => revoke(token) }, verb));
}

async function list() {
  const tokens = [];
  try {
    for (let query = ""; query !== null; ) {
      const page = await rest("GET", ROUTE + query);
      tokens.push(...page.results);
      query = page.next && new URL(page.next).search;
    }
  } catch (refusal) {
    return tell(refusal.message, "error");
  }
  tokens.sort((one, other) => one.expired - other.expired || other.id - one.id);
  part("list").replaceChildren(...tokens.map(line));
  part("none").hidden = tokens.length > 0;
}

async function revoke(token) {
  if (!token.expired && !confirm(`Revoke the token of ${token.name}? It stops working at once, for good.`)) return;
  try {
    await rest("DELETE", `${ROUTE}${token.id}/`);
    tell(`The token of ${token.name} is revoked.`);
    if (showing === token.id) forget();
  } catch (refusal) {
    tell(refusal.message, "error");
  }
  await list();
  part("list-title").focus();
}

function forget() {
  part("secret").textContent = "";
  part("issued").hidden = true;
}

function count() {
  part("chosen").textContent = chosen().length ? `(${chosen().length} chosen)` : "";
}

function find() {
  const wanted = part("find").value.trim().toLowerCase();
  for (const { parentElement: label } of boxes) label.hidden = !label.textContent.toLowerCase().includes(wanted);
}

async function make(event) {
  event.preventDefault();
  part("problem").textContent = chosen().length ? "" : "Choose at least one patient.";
  if (!chosen().length) return;
  const { service, access, days } = form.elements;
  const expires_at = new Date(Date.now() + days.value * DAY_MS).toISOString();
  part("make").disabled = true;
  try {
    const made = await rest("POST", ROUTE, { name: service.value, patients: chosen(), access: access.value, expires_at });
    showing = made.id;
    part("issued-title").textContent = `The token for ${made.name}`;
    part("secret").textContent = made.token;
    part("copied").textContent = part("news").textContent = "";
    part("issued").hidden = false;
    part("copy").focus();
    form.reset();
    find();
    count();
    await list();
  } catch (refusal) {
    part("problem").textContent = refusal.message;
  }
  part("make").disabled = false;
}

async function copy() {
  try {
    await navigator.clipboard.writeText(part("secret").textContent);
    part("copied").textContent = "Copied.";
  } catch {
    // A page on plain HTTP has no clipboard.
    getSelection().selectAllChildren(part("secret"));
    part("copied").textContent = "This browser will not copy it for you. It is selected, so copy it by hand.";
  }
}

if (boxes.length) {
  form.addEventListener("submit", make);
  form.addEventListener("change", count);
  part("find").addEventListener("input", find);
  part("find").addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
  part("all").addEventListener("click", () => {
    for (const box of boxes) box.checked ||= !box.parentElement.hidden;
    count();
  });
}
part("copy").addEventListener("click", copy);
part("done").addEventListener("click", () => {
  forget();
  part("list-title").focus();
});
addEventListener("pagehide", forget); // or the Back button would bring the secret back
list();
