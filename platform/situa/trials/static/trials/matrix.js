// A confusion matrix. A cell of mistakes opens them.
import { html, spoken } from "../situa/dom.js";
import { showMistakes } from "./mistake.js";
import { recall, windowsOf } from "./verdict.js";
import { counted, row, table, whole } from "./words.js";

export function matrix(scores, route, label) {
  const cells = new Map(scores.cells.map((cell) => [JSON.stringify([cell.label, cell.answer]), cell]));

  function cellOf(truth, answer) {
    const cell = cells.get(JSON.stringify([truth, answer]));
    if (!cell) return html("td");
    const said = `${counted(cell.windows, "time")}: ${spoken(truth)} taken for ${spoken(answer)}`;
    const button = () => html(
      "button",
      { type: "button", "aria-label": said, title: said, onclick: () => showMistakes(route, cell) },
      cell.windows,
    );
    const td = truth === answer ? html(
      "td",
      { class: "right" },
      cell.windows,
    ) : html("td", { class: "wrong" }, button());
    td.style.setProperty("--share", cell.windows / windowsOf(scores, truth));
    return td;
  }

  const rows = scores.labels.map((truth) =>
    row(
      spoken(truth),
      [...scores.answers.map((answer) => cellOf(truth, answer)), html(
        "td",
        { class: "recall" },
        whole(recall(scores, truth)),
      )],
    ),
  );
  return table(label, ["Really ↓  Taken for →", ...scores.answers.map(spoken), "Right"], rows, "confusions");
}
