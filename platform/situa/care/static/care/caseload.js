// Keeps the caseload current, and searches as you type. Only what has changed is replaced, so reading is not disturbed.

const PATIENCE_MS = 15_000;
const TYPING_MS = 200;
const [caseload, cutOff] = ["caseload", "cut-off"].map((id) => document.getElementById(id));
const form = document.querySelector(".finding");
const everyMs = () => Number(document.getElementById("cases").dataset.everyMs);
let asked = 0;
let timer;
let currentAt = new Date();

/** Makes `old` like `fresh`, keeping every node that is the same in both. */
function mend(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  const alike = (a, b) => a.nodeName === b.nodeName && a.id === b.id && a.dataset?.alert === b.dataset?.alert;
  const [olds, freshes] = [old, fresh].map((own) => [...own.childNodes]);
  if (old.nodeType !== Node.ELEMENT_NODE || !alike(old, fresh)) return old.replaceWith(fresh);
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
  if (olds.length === freshes.length) olds.forEach((own, index) => mend(own, freshes[index]));
  else old.replaceChildren(...freshes);
}

async function refresh() {
  clearTimeout(timer);
  const own = ++asked;
  let problem = "";
  try {
    const options = { headers: { "X-Situa-Part": "live" }, redirect: "manual", signal: AbortSignal.timeout(PATIENCE_MS) };
    const response = await fetch(location.href, options);
    if (!response.ok) throw new Error(response.type === "opaqueredirect" ? "signed out" : "");
    const fresh = caseload.cloneNode();
    fresh.innerHTML = await response.text(); // our own template, which escapes every name
    if (own !== asked) return;
    const focused = document.activeElement.id;
    mend(caseload, fresh);
    if (focused && document.activeElement === document.body) document.getElementById(focused)?.focus({ preventScroll: true });
    currentAt = new Date();
  } catch (error) {
    if (own !== asked) return;
    const cause = error.message === "signed out" ? "You are signed out. Reload the page." : "The server cannot be reached. Trying again…";
    problem = `This is how things stood at ${currentAt.toLocaleTimeString("en-GB")}. ${cause}`;
  }
  if (cutOff.textContent !== problem) cutOff.textContent = problem;
  cutOff.hidden = !problem;
  caseload.classList.toggle("cut-off", Boolean(problem));
  timer = setTimeout(() => document.hidden || refresh(), everyMs());
}

function search(event) {
  event.preventDefault();
  history.replaceState(null, "", `?${new URLSearchParams([...new FormData(form)].filter(([, value]) => value))}`);
  clearTimeout(timer);
  timer = setTimeout(refresh, TYPING_MS);
}

form?.addEventListener("input", search);
form?.addEventListener("submit", search);
document.addEventListener("situa:alerts", refresh);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
timer = setTimeout(refresh, everyMs());
