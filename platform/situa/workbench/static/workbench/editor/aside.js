// Beside the editor: what is left to do before publishing, and sharing, copying or deleting the draft.

import { html } from "../../situa/dom.js";
import { rest } from "../../situa/rest.js";
import { draft } from "../draft.js";
import { part } from "./parts.js";

const PROBLEMS_SHOWN = 6;

function problem({ text, part: id, context }) {
  const href = id === "network" ? `networks/?context=${context}` : `#${id}`;
  return html("li", {}, html("a", { href, "data-key": text, onclick: unfold(id) }, text));
}

const unfold = (id) => () => id === "settings" && ["settings", "file"].forEach((own) => (document.getElementById(own).open = true));

function readiness() {
  const { problems } = draft;
  if (problems.length) {
    const more = problems.length > PROBLEMS_SHOWN && html("li", { class: "muted" }, `And ${problems.length - PROBLEMS_SHOWN} more.`);
    return [html("h2", {}, "Left to do"), html("ul", { class: "plain-list" }, problems.slice(0, PROBLEMS_SHOWN).map(problem), more)];
  }
  if (draft.isPublished) return [html("h2", {}, "Published"), html("p", { class: "muted" }, "Any change that you make here leads to the next version.")];
  return [
    html("h2", {}, "Ready"),
    html("p", { class: "muted" }, "Situa learns the rest from the patient. Drawing networks and trying it are optional."),
    html("a", { class: "button", href: "publish/", "data-key": "publish" }, "Review and publish"),
  ];
}

// Only when it would differ: a link that is replaced in mid-click is never followed.
let drawn = JSON.stringify([draft.problems, draft.isPublished]);
const draw = part("readiness", readiness, { followsSheet: false });
draft.on("saved", () => drawn !== (drawn = JSON.stringify([draft.problems, draft.isPublished])) && draw());
unfold(location.hash.slice(1))();

const sharing = document.getElementById("sharing");
sharing.addEventListener("change", async ({ target }) => {
  const editors = [...sharing.querySelectorAll(":checked")].map((box) => box.value);
  const trouble = await rest("PUT", `drafts/${draft.id}/editors/`, { editors }).then(() => "", (error) => error.message);
  sharing.querySelector(".problem").textContent = trouble;
  if (trouble) target.checked = !target.checked;
});

document.getElementById("copying").addEventListener("submit", (event) => {
  event.preventDefault();
  draft.saved().then(() => event.target.submit(), () => {});
});

document.getElementById("deleting")?.addEventListener("click", async () => {
  if (!confirm("Delete this draft, with its trials and the files uploaded for them? Published versions stay.")) return;
  await draft.saved().catch(() => {});
  await rest("DELETE", `drafts/${draft.id}/`).then(() => location.assign("/admin/"), (error) => alert(error.message));
});
