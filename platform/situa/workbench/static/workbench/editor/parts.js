// Keeps the parts of the editor drawn from the draft, without costing anyone their focus, scrolling or typing.

import { html } from "../../situa/dom.js";
import { draft } from "../draft.js";

/** Controls that should keep focus across drawings have a `data-key`. Returns the function that draws it again. */
export function part(name, content, { followsSheet = true } = {}) {
  const place = document.querySelector(`[data-part=${name}]`);
  const keyed = (key) => [...place.querySelectorAll("[data-key]")].find((own) => own.dataset.key === key);

  function draw(typingIn) {
    if (typingIn && keyed(typingIn)) return;
    const focused = place.contains(document.activeElement) && document.activeElement.dataset.key;
    const scrolled = place.querySelector(".scroll")?.scrollLeft;
    place.replaceChildren(...html("div", {}, content(draft.sheet)).childNodes);
    if (scrolled) place.querySelector(".scroll")?.scrollTo(scrolled, 0);
    if (focused) (keyed(focused) ?? place.querySelector("input:not([type=checkbox]), button"))?.focus({ preventScroll: true });
  }

  if (followsSheet) draft.on("sheet", draw);
  draw();
  return draw;
}

/** The attributes of a text field that edits the sheet as it is typed in. */
export const typed = (key, value, set) => ({
  "data-key": key,
  value,
  oninput: ({ target }) => draft.change((sheet) => set(sheet, target.value.toWellFormed?.() ?? target.value), key),
});

/** The attributes of a checkbox that edits the sheet. */
export const ticked = (key, checked, set) => ({
  type: "checkbox",
  "data-key": key,
  checked,
  onchange: ({ target }) => draft.change((sheet) => set(sheet, target.checked)),
});

/** A field and a button that add a name. `problem(name)` says why it cannot be added, if so. */
export function adder(key, label, placeholder, problem, add) {
  const input = html("input", { id: key, "data-key": key, placeholder, maxlength: 100, autocomplete: "off" });
  const trouble = html("p", { class: "problem", role: "alert" });
  const onsubmit = (event) => {
    event.preventDefault();
    input.focus();
    const name = input.value.trim().normalize();
    trouble.textContent = problem(name) ?? "";
    if (!trouble.textContent) draft.change((sheet) => add(sheet, name));
  };
  const button = html("button", { class: "plain", "aria-label": label }, "Add");
  return html("form", { class: "stack", onsubmit }, html("label", { for: key }, label), html("div", { class: "entry" }, input, button), trouble);
}
