// The searchable list from which features are put on the drawing, and taken off again.
import { html, spoken } from "../../situa/dom.js";
import { draft } from "../draft.js";
import { reveal } from "./canvas.js";
import { add, editor, nodeNamed, remove } from "./editor.js";
import { capital, meanings, title } from "./words.js";

const [sensor, search, list, none, autolink] = ["sensor", "search", "list", "none", "autolink"].map((own) =>
  document.getElementById(`network-${own}`),
);
const nodeName = (feature) => `${sensor.value}.${feature}`;

export function addNode(name) {
  add(name, autolink.checked);
  reveal(name);
}

function toggle(feature) {
  const name = nodeName(feature);
  if (nodeNamed(name)) remove({ node: name });
  else addNode(name);
}

// What a therapist may call them, by the start of a feature's name.
const OTHER_WORDS = [
  [/^(rhythm|cycle_length)/, "cadence steps pace speed tempo walking gait"],
  [/^regularity/, "steps walking gait steadiness symmetry"],
  [/^(tilt|posture_change)/, "angle lean position sitting lying standing"],
  [/^sway/, "balance steadiness"],
  [/^(bounce|peak_force)/, "steps impact walking running jumping"],
  [/^(movement|typical_movement|quickness)/, "speed intensity effort"],
  [/^vibration/, "tremor"],
];
const otherWords = (feature) => OTHER_WORDS.filter(([start]) => start.test(feature)).map(([, words]) => words).join(" ");

// Those that need no thought about a sensor's axes come first.
const hasAxis = ([feature]) => /_[xyz]{1,2}$/.test(feature);
const entries = [...meanings]
  .sort((a, b) => hasAxis(a) - hasAxis(b))
  .map(([feature, meaning]) => {
    const button = html(
      "button",
      { type: "button", onclick: () => toggle(feature), onfocus: () => stopAt(button) },
      html("strong", {}, title(feature)),
      " ",
      html("span", { class: "muted small" }, capital(meaning)),
    );
    return { feature, button, item: html("li", {}, button), words: `${feature} ${button.textContent} ${otherWords(feature)}`.toLowerCase() };
  });
const shown = () => entries.filter((entry) => !entry.item.hidden).map((entry) => entry.button);

/** The list is one stop for Tab, and the arrow keys go through it. */
function stopAt(button) {
  for (const entry of entries) entry.button.tabIndex = entry.button === button ? 0 : -1;
}

function filter() {
  const wanted = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const has = (words, word) => (/^[xyz]$/.test(word) ? words.split(/\W/) : words).includes(word);
  for (const { item, words } of entries) item.hidden = !wanted.every((word) => has(words, word));
  none.textContent = shown().length ? "" : "No feature matches. Try a word such as posture, rhythm or shaking.";
  stopAt(shown()[0]);
}

function tick() {
  for (const { feature, button } of entries) button.setAttribute("aria-pressed", Boolean(nodeNamed(nodeName(feature))));
}

function step(event) {
  const way = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!way) return;
  event.preventDefault();
  const next = shown().indexOf(event.target) + way;
  (next < 0 ? search : shown()[next])?.focus();
}

list.append(...entries.map((entry) => entry.item));
filter();
list.addEventListener("keydown", step);
search.addEventListener("keydown", step);
search.addEventListener("input", filter);
sensor.addEventListener("change", tick);
editor.addEventListener("drawing", () => {
  const chosen = sensor.value;
  sensor.replaceChildren(...draft.sheet.sensors.map((name) => html("option", { value: name, selected: name === chosen }, spoken(name))));
  tick();
});
