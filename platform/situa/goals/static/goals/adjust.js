// The forms with which the care team adjusts one patient's goals and alert rules.

import { given, html } from "../situa/dom.js";
import { rest } from "../situa/rest.js";
import { goalFields, ruleFields } from "./fields.js";

for (const form of document.querySelectorAll("form[data-prescription]")) {
  const route = `prescriptions/${form.dataset.prescription}/goals/`;
  const { contexts, stored } = given(`plan-${form.dataset.prescription}`);
  const plan = structuredClone({ goals: stored.goals, alerts: stored.alerts });
  const [status, trouble] = ["status", "alert"].map((role) => form.querySelector(`[role=${role}]`));
  const fill = (part, content) => form.querySelector(`[data-part=${part}]`).replaceChildren(...html("div", {}, content).childNodes);

  function draw() {
    const focused = form.contains(document.activeElement) && document.activeElement.dataset.key;
    fill("goals", goalFields(plan, contexts, change));
    fill("rules", ruleFields(plan, change, stored.scenario_alerts));
    if (focused) (form.querySelector(`[data-key="${focused}"]`) ?? form.querySelector("[data-key='add goal']"))?.focus();
  }

  function change(edit, typingIn) {
    edit(plan);
    status.textContent = "Not saved yet";
    if (!typingIn) draw();
  }

  // With the revision that was read, so that a colleague's newer change is not undone unseen.
  const save = (fields) =>
    rest("PATCH", route, { ...fields, revision: stored.revision }).then(() => location.reload(), (error) => (trouble.textContent = error.message));

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    save(plan);
  });
  form.querySelector("[data-reset]")?.addEventListener("click", () => {
    if (confirm("Drop this patient’s own goals and alert rules, and use the scenario’s?")) save({ goals: null, alerts: null });
  });
  draw();
}
