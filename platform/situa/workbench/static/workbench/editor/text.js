// The draft as the file that the commands read: shown, edited, or replaced by an upload.

import { rest } from "../../situa/rest.js";
import { draft } from "../draft.js";

const panel = document.getElementById("file");
const [text, trouble, apply, file] = ["textarea", ".problem", "button", "input"].map((own) => panel.querySelector(own));
let shown = "";

async function show() {
  if (!panel.open || draft.unsaved) return;
  const answer = await rest("GET", `drafts/${draft.id}/yaml/`).catch((error) => void (trouble.textContent = error.message));
  if (answer && text.value === shown) text.value = shown = answer.text; // text that is not applied yet is the expert's
}

async function replaceWith(source) {
  try {
    await draft.replaceWith(source);
    trouble.textContent = "";
    shown = text.value;
    show();
  } catch (error) {
    trouble.textContent = error.body?.fields?.document?.join("\n") ?? error.message;
  }
  file.value = "";
}

panel.addEventListener("toggle", show);
draft.on("saved", show);
apply.addEventListener("click", () => replaceWith(text.value));
file.addEventListener("change", () => file.files.length && replaceWith(file.files[0]));
