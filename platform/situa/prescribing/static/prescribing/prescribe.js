// Searches the patients, and says what prescribing would do for each.
import { given } from "../situa/dom.js";

const families = given("families");
const [scenario, find, all, count, invite] = ["id_scenario", "find", "all", "count", "invite"].map((id) =>
  document.getElementById(id),
);
const rows = [...document.querySelectorAll("[data-names]")];
const box = (row) => row.querySelector("input");
const shown = () => rows.filter((row) => !row.hidden);
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function effect(row) {
  const has = row.dataset.has.split(" ").filter(Boolean);
  if (!scenario?.value) return "";
  if (has.includes(scenario.value)) return "Already has this version";
  if (!has.some((id) => families[id] === families[scenario.value])) return "";
  return box(row).checked ? "Will be moved" : "On another version";
}

function update() {
  invite.search = scenario?.value ? `?scenario=${scenario.value}` : "";
  if (!rows.length) return;
  const words = folded(find.value).split(/\s+/);
  for (const row of rows) {
    row.hidden = !words.every((word) => folded(row.dataset.names).includes(word));
    const badge = row.querySelector("[data-effect]");
    badge.textContent = effect(row);
    badge.hidden = !badge.textContent;
  }
  const ticked = rows.filter((row) => box(row).checked);
  const unseen = ticked.filter((row) => row.hidden).length;
  const chosen = `${ticked.length} of ${rows.length} ticked${unseen ? `, ${unseen} of them hidden by the search` : ""}.`;
  count.textContent = shown().length ? chosen : `Nobody matches. ${chosen}`;
  all.textContent = shown().length && shown().every((row) => box(row).checked) ? "Untick all" : "Tick all";
}

all?.addEventListener("click", () => {
  const tick = !shown().every((row) => box(row).checked);
  for (const row of shown()) box(row).checked = tick;
  update();
});
// Enter in the search box must not prescribe.
find?.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
document.addEventListener("input", update);
update();
