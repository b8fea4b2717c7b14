// Asks what to do when a colleague has saved the same draft first.

import { html } from "../situa/dom.js";
import { rest } from "../situa/rest.js";

const BADGES = { added: "good", removed: "bad", changed: "" };

/** Resolves to whether to keep this page's sheet. One that is given up is first saved as a draft of its own, if asked. */
export function settleConflict(message, changes, mine) {
  return new Promise((resolve) => {
    let settled = false;
    const settle = (keepMine) => {
      settled = true;
      dialog.remove();
      resolve(keepMine);
    };
    const failure = html("p", { class: "problem", role: "alert" });
    const both = () => rest("POST", "drafts/", { sheet: mine }).then(() => settle(false), (error) => (failure.textContent = error.message));
    const choice = (label, meaning, onclick, kind = "plain") =>
      html("div", { class: "choice" }, html("button", { type: "button", class: kind, onclick }, label), html("span", { class: "muted" }, meaning));
    const dialog = html(
      "dialog",
      { "aria-labelledby": "conflict-title", oncancel: (event) => event.preventDefault(), onclose: () => settled || dialog.showModal() },
      html(
        "div",
        { class: "stack" },
        html("h2", { id: "conflict-title", tabindex: -1, autofocus: true }, "Two of you have edited this draft"),
        html("p", {}, message, " Compared with your page, the saved draft has:"),
        html("ul", { class: "changes" }, changes.map(({ kind, text }) => html("li", {}, html("span", { class: `badge ${BADGES[kind]}` }, kind), html("span", {}, text)))),
        choice("Keep both", "Carry on with theirs. Yours becomes a separate draft.", both, ""),
        choice("Use theirs", "Your latest changes are dropped.", () => settle(false)),
        choice("Use mine", "Their changes above are undone.", () => settle(true)),
        failure,
      ),
    );
    document.body.append(dialog);
    dialog.showModal();
  });
}
