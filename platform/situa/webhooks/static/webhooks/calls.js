// What the page's parts share in calling the REST routes.
import { rest } from "../situa/rest.js";

const problem = document.getElementById("problem");

export const queryOf = (link) => new URL(link).search;

export async function everyPage(route) {
  const rows = [];
  for (let query = "?limit=1000"; query; ) {
    const page = await rest("GET", route + query);
    rows.push(...page.results);
    query = page.next && queryOf(page.next);
  }
  return rows;
}

/** A handler whose failure is shown at the top of the page. */
export const reporting = (work) => async (event) => {
  problem.hidden = true;
  try {
    await work(event);
  } catch (error) {
    Object.assign(problem, { textContent: error.message, hidden: false }).scrollIntoView({ block: "nearest" });
  }
};

/** Replace the children. Whichever has the same `data-key` as the one in focus takes the focus over. */
export function redraw(parent, children) {
  const key = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  parent.replaceChildren(...children);
  if (key) parent.querySelector(`[data-key="${key}"]`)?.focus({ preventScroll: true });
}

export const counted = (count, thing) => `${count.toLocaleString()} ${thing}${count === 1 ? "" : "s"}`;
