// The dialogs: a webhook's form, and its secret.
import { html } from "../situa/dom.js";
import { rest } from "../situa/rest.js";
import { everyPage } from "./calls.js";

const NEW = { name: "", url: "", events: ["alert.raised"], all_patients: false, patients: [] };
const [editor, secret, people, find, choosing, save] = ["editor", "secret", "people", "find", "choosing", "save"].map(
  (id) => document.getElementById(id),
);
const form = editor.querySelector("form");
const problem = form.querySelector(".problem");
const copied = secret.querySelector("[role=status]");
let chosen, listed;

const say = (words) => Object.assign(problem, { textContent: words, hidden: !words });

async function showChoosing() {
  choosing.hidden = form.elements.whom.value === "all";
  if (choosing.hidden || listed) return;
  people.replaceChildren(html("p", { class: "muted" }, "Loading patients…"));
  const patients = await everyPage("webhooks/patients/").catch((error) => void say(error.message));
  if (!patients) return;
  listed = true;
  patients.sort((a, b) => chosen.has(b.id) - chosen.has(a.id) || a.name.localeCompare(b.name));
  const boxes = patients.map(({ id, name, username }) => {
    const onchange = ({ target }) => chosen[target.checked ? "add" : "delete"](id);
    const box = html("input", { type: "checkbox", checked: chosen.has(id), onchange });
    return html("label", { class: "box" }, box, name === username ? name : `${name} (${username})`);
  });
  people.replaceChildren(...boxes, html("p", { class: "muted" }));
  narrow();
}

function narrow() {
  if (!listed) return;
  const boxes = [...people.querySelectorAll("label")];
  for (const own of boxes) own.hidden = !own.textContent.toLowerCase().includes(find.value.trim().toLowerCase());
  const why = boxes.length ? "No patient has that name. Try fewer letters." : "There are no patients yet. Invite one first.";
  Object.assign(people.lastChild, { textContent: why, hidden: boxes.some((own) => !own.hidden) });
}

function refuse(error) {
  const fields = error.body?.fields ?? {};
  for (const name of ["name", "url"]) form.elements[name].setAttribute("aria-invalid", name in fields);
  say(Object.values(fields).flat().join(" ") || error.message);
}

/** With no webhook it makes one. `saved` is called with the server's answer. */
export function edit(webhook, saved) {
  const own = webhook ?? NEW;
  editor.querySelector("h2").textContent = webhook ? "Change the webhook" : "Add a webhook";
  for (const name of ["name", "url"]) form.elements[name].value = own[name];
  for (const box of form.elements.events) box.checked = own.events.includes(box.value);
  form.elements.whom.value = own.all_patients ? "all" : "chosen";
  [chosen, listed, find.value] = [new Set(own.patients), false, ""];
  refuse({ message: "" });
  form.onsubmit = async (event) => {
    event.preventDefault();
    const given = new FormData(form);
    const [events, all] = [given.getAll("events"), given.get("whom") === "all"];
    if (!events.length) return say("Choose at least one event.");
    const body = { name: given.get("name"), url: given.get("url"), events, all_patients: all, patients: all ? [] : [...chosen] };
    save.disabled = true;
    const call = webhook ? rest("PATCH", `webhooks/${webhook.id}/`, body) : rest("POST", "webhooks/", body);
    const answer = await call.catch(refuse);
    save.disabled = false;
    if (!answer) return save.focus();
    editor.close();
    if (answer.secret) showSecret(answer.secret);
    saved(answer);
  };
  editor.showModal();
  showChoosing();
}

export function showSecret(text) {
  secret.querySelector("pre").textContent = text;
  copied.textContent = "";
  secret.showModal();
}

for (const own of form.elements.whom) own.addEventListener("change", showChoosing);
find.addEventListener("input", narrow);
find.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
document.getElementById("cancel").addEventListener("click", () => editor.close());
secret.addEventListener("close", () => secret.querySelector("pre").replaceChildren());
document.getElementById("copy").addEventListener("click", async () => {
  try {
    await navigator.clipboard.writeText(secret.querySelector("pre").textContent);
    copied.textContent = "Copied.";
  } catch {
    copied.textContent = "Select it and copy it by hand.";
  }
});
