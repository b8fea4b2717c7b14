// Keeps the banner and the page's lists of alerts current, and tells the rest of the page with `situa:alerts`.

import "./closing.js";

const RETRY_MS = 3000;
const SILENCE_MS = 15_000; // the server speaks every 3 s
const CLOSE_FORBIDDEN = 4403;
const banner = document.getElementById("alert-banner");
const [waiting, cutOff] = banner.children;
const icon = document.querySelector("link[rel=icon]");
const usualIcon = icon.href;
let shown;
let watchdog;
let asked = 0;

function show(text) {
  if (text === shown) return;
  shown = text;
  const summary = JSON.parse(text);
  if (waiting.textContent !== summary.text) waiting.firstElementChild.textContent = summary.text;
  waiting.hidden = !summary.open;
  banner.classList.toggle("falls", summary.falls > 0);
  const wanted = summary.falls ? new URL("fall.svg", import.meta.url).href : usualIcon; // seen from another tab
  if (icon.href !== wanted) icon.href = wanted;
  document.dispatchEvent(new CustomEvent("situa:alerts", { detail: summary }));
}

function warn(text) {
  if (cutOff.textContent !== text) cutOff.textContent = text;
  cutOff.hidden = !text;
}

function connect() {
  const socket = new WebSocket(`${location.protocol === "https:" ? "wss" : "ws"}://${location.host}/ws/v1/alerts/`);
  const expect = (ms, then) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(then, ms);
  };
  const giveUp = () => {
    socket.onclose = socket.onmessage = null;
    socket.close();
    warn("New alerts cannot reach this page. Trying again… If this lasts, reload it.");
    connect();
  };
  expect(SILENCE_MS, giveUp);
  socket.onmessage = ({ data }) => {
    expect(SILENCE_MS, giveUp);
    warn("");
    show(data);
  };
  socket.onclose = ({ code }) =>
    expect(RETRY_MS, code === CLOSE_FORBIDDEN ? () => warn("You are signed out, so new alerts will not appear. Reload the page.") : giveUp);
}

async function refreshList() {
  const list = document.querySelector("[data-alerts-from]");
  if (!list) return;
  const own = ++asked;
  try {
    const response = await fetch(list.dataset.alertsFrom || location.href, { redirect: "manual" });
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html").getElementById(list.id);
    if (own !== asked || (list.hidden === fresh.hidden && list.innerHTML === fresh.innerHTML)) return;
    const { activeElement: focused } = document;
    const again = list.contains(focused) && `[data-alert="${focused.closest("[data-alert]")?.dataset.alert}"] [data-close="${focused.dataset.close}"]`;
    list.hidden = fresh.hidden;
    list.replaceChildren(...fresh.childNodes);
    if (again) list.querySelector(again)?.focus({ preventScroll: true });
  } catch {
    shown = undefined; // so the next message tries again
  }
}

document.addEventListener("situa:alerts", refreshList);
connect();
