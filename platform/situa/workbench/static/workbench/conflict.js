// Asks what to do when a colleague has saved the same draft first.

import { html } from "../situa/dom.js";
import { rest } from "../situa/rest.js";

const BADGES = { added: "good", removed: "bad", changed: "" };

/** Both sets of changes since `base`, or null if they touch the same part of the sheet. */
function combined(base, mine, theirs) {
  const differs = (one, other, key) => JSON.stringify(one[key]) !== JSON.stringify(other[key]);
  const edited = Object.keys(mine).filter((key) => differs(base, mine, key));
  if (edited.some((key) => differs(base, theirs, key) && differs(mine, theirs, key))) return null;
  return { ...theirs, ...Object.fromEntries(edited.map((key) => [key, mine[key]])) };
}

/** Resolves to the sheet to carry on with. One that is given up is first saved as a draft of its own, if asked. */
export function settleConflict(message, changes, { base, mine, theirs }) {
  return new Promise((resolve) => {
    let settled = false;
    const settle = (sheet) => {
      settled = true;
      dialog.remove();
      resolve(sheet);
    };
    const together = combined(base, mine, theirs);
    const failure = html("p", { class: "problem", role: "alert" });
    const both = () => rest("POST", "drafts/", { sheet: mine }).then(() => settle(theirs), (error) => (failure.textContent = error.message));
    const choice = (label, meaning, onclick, kind = "plain") =>
      html("div", { class: "choice" }, html("button", { type: "button", class: kind, onclick }, label), html("span", { class: "muted" }, meaning));
    const dialog = html(
      "dialog",
      { "aria-labelledby": "conflict-title", oncancel: (event) => event.preventDefault(), onclose: () => settled || dialog.showModal() },
      html(
        "div",
        { class: "stack" },
        html("h2", { id: "conflict-title", tabindex: -1, autofocus: true }, "Two of you have edited this draft"),
        html("p", {}, message, " Taking theirs would make these changes to your page:"),
        html("ul", { class: "changes" }, changes.map(({ kind, text }) => html("li", {}, html("span", { class: `badge ${BADGES[kind]}` }, kind), html("span", {}, text)))),
        together && choice("Combine them", "You changed different parts, so nothing is lost.", () => settle(together), ""),
        choice("Keep both", "Carry on with theirs. Yours becomes a separate draft.", both, together ? "plain" : ""),
        choice("Use theirs", "Your latest changes are dropped.", () => settle(theirs)),
        choice("Use mine", "Their changes are undone.", () => settle(mine)),
        failure,
      ),
    );
    document.body.append(dialog);
    dialog.showModal();
  });
}
