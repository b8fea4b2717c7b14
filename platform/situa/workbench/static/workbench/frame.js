// The heading of a draft's pages: its name, whether it is saved, and undo. No link is followed before it is saved.

import { draft } from "./draft.js";

const [name, status, unsaved, undo, redo] = ["name", "status", "unsaved", "undo", "redo"].map((id) => document.getElementById(`draft-${id}`));

function draw() {
  name.textContent = draft.sheet.name.trim() || "Untitled scenario";
  const words = !draft.unsaved ? "All changes saved" : draft.trouble ? "Not saved" : "Saving…";
  if (status.textContent !== words) status.textContent = words;
  unsaved.hidden = !(draft.unsaved && draft.trouble);
  unsaved.textContent = `Your latest changes are not saved. ${draft.trouble} Keep this page open.`;
  if (undo) [undo.disabled, redo.disabled] = [!draft.canUndo, !draft.canRedo];
}

draft.on("sheet", draw);
draft.on("saved", draw);
undo?.addEventListener("click", () => draft.undo());
redo?.addEventListener("click", () => draft.redo());

document.addEventListener("keydown", (event) => {
  const key = event.key?.toLowerCase();
  if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key)) return;
  if (event.target.closest("dialog, textarea, input:not([type=checkbox], [type=radio])")) return;
  event.preventDefault();
  if (key === "y" || event.shiftKey) draft.redo();
  else draft.undo();
});

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href]");
  if (!link || !draft.unsaved || event.defaultPrevented || event.ctrlKey || event.metaKey || link.getAttribute("href").startsWith("#")) return;
  event.preventDefault();
  draft.saved().then(() => location.assign(link.href), () => unsaved.scrollIntoView());
});

addEventListener("beforeunload", (event) => draft.unsaved && event.preventDefault());
