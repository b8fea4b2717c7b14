// Zooming, choosing and changing labels, by mouse, touch and keyboard.
import { listen } from "../care/gestures.js";
import { html, spoken } from "../situa/dom.js";
import { placed } from "./labels.js";
import { clock, drawLanes, LANE_TOP_PX } from "./lanes.js";
import { plotter } from "./plot.js";

const SHORTEST_VIEW_S = 1;
const SHORTEST_LABEL_S = 0.05;
const NUDGE_S = 0.1;
const EDGES = ["start", "end"];
const byId = (id) => document.getElementById(id);
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

/** Gives a function that shows a review whose files are aligned. */
export function editor(labels, route, onProblem) {
  const surface = byId("surface");
  const plot = plotter(byId("plot"), route, onProblem);
  let review, origin, whole, view, chosen, dragged, frame;
  let lane = "activity";
  const span = () => view.end - view.start;
  const timeAt = (place) => view.start + place * span();
  const seconds = (t) => Number((t - origin).toFixed(2));

  function look(start, length) {
    length = clamp(length, SHORTEST_VIEW_S, whole.end - whole.start);
    start = clamp(start, whole.start, whole.end - length);
    view = { start, end: start + length, alignment: review.alignment.id };
    frame ??= requestAnimationFrame(() => {
      frame = null;
      plot(view);
      drawLabels();
    });
  }

  function zoom(factor, place = 0.5) {
    const length = Math.max(span() / factor, SHORTEST_VIEW_S);
    look(timeAt(place) - place * length, length);
  }

  function drawLabels() {
    const shown = dragged ?? chosen;
    drawLanes(byId("lanes"), view, dragged ? placed(labels.now, dragged, chosen) : labels.now, shown, review.syncs);
    for (const edge of EDGES) {
      const grip = byId(`edge-${edge}`);
      grip.hidden = !shown || shown[edge] < view.start || shown[edge] > view.end;
      if (grip.hidden) continue;
      grip.style.left = `${(100 * (shown[edge] - view.start)) / span()}%`;
      grip.style.setProperty("--lane", `${LANE_TOP_PX[shown.kind]}px`);
      Object.assign(grip, { ariaValueMin: seconds(whole.start), ariaValueMax: seconds(whole.end), ariaValueNow: seconds(shown[edge]) });
    }
  }

  function choose(label) {
    chosen = label;
    const option = (own, value) => html("option", { value }, `${spoken(own.name)} (${own.kind}), ${clock(own.start)} to ${clock(own.end)}`);
    byId("label").replaceChildren(html("option", { value: -1 }, "None chosen"), ...labels.now.map(option));
    byId("label").value = labels.now.indexOf(label);
    byId("name").replaceChildren(...(review.names[label?.kind] ?? []).map((value) => html("option", { value }, spoken(value))));
    byId("name").value = label?.name;
    for (const edge of EDGES) byId(edge).value = label ? seconds(label[edge]) : "";
    for (const id of ["name", "delete", "zoom-label", ...EDGES]) byId(id).disabled = !label;
    drawLabels();
  }

  function reveal(label) {
    choose(label);
    if (label && (label.end < view.start || label.start > view.end)) look(label.start - span() / 4, span());
  }

  function put(label, old) {
    chosen = label;
    labels.change(placed(labels.now, label, old));
  }

  function withEdge(edge, t) {
    const limits = edge === "start" ? [whole.start, chosen.end - SHORTEST_LABEL_S] : [chosen.start + SHORTEST_LABEL_S, whole.end];
    return { ...chosen, [edge]: clamp(t, ...limits) };
  }

  function add(kind) {
    put({ start: timeAt(0.45), end: timeAt(0.55), kind, name: review.names[kind][0] });
    byId("name").focus();
  }

  function remove() {
    labels.change(labels.now.filter((own) => own !== chosen));
    surface.focus();
  }

  for (const edge of EDGES) {
    const grip = byId(`edge-${edge}`);
    let heldAt = null;
    const release = () => ([heldAt, dragged] = [null, null]);
    grip.addEventListener("pointerdown", (event) => {
      event.stopPropagation();
      grip.setPointerCapture(event.pointerId);
      heldAt = event.clientX;
    });
    grip.addEventListener("pointermove", ({ clientX }) => {
      if (heldAt === null || !chosen) return;
      dragged = withEdge(edge, clamp(chosen[edge] + ((clientX - heldAt) / surface.clientWidth) * span(), view.start, view.end));
      drawLabels();
    });
    grip.addEventListener("pointerup", () => {
      const label = dragged;
      release();
      if (label) put(label, chosen);
    });
    grip.addEventListener("pointercancel", () => (release(), drawLabels()));
    grip.addEventListener("keydown", (event) => {
      const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!direction) return;
      event.stopPropagation();
      event.preventDefault();
      const label = withEdge(edge, chosen[edge] + direction * NUDGE_S * (event.shiftKey ? 10 : 1));
      if (label[edge] < view.start || label[edge] > view.end) look(label[edge] - span() / 2, span());
      put(label, chosen);
    });
    byId(edge).addEventListener("change", ({ target }) => (target.value ? put(withEdge(edge, origin + target.valueAsNumber), chosen) : choose(chosen)));
  }

  const showAll = () => look(whole.start, Infinity);
  surface.addEventListener("pointerdown", ({ clientY }) => {
    lane = clientY - surface.getBoundingClientRect().top < LANE_TOP_PX.activity ? "context" : "activity";
  });
  listen(surface, {
    zoom,
    whole: showAll,
    pan: (share) => look(timeAt(share), span()),
    pick: (place) => choose(labels.now.find((own) => own.kind === lane && own.start <= timeAt(place) && timeAt(place) <= own.end)),
    hover: () => {},
    step: (direction, unit) => (unit === "window" ? look(timeAt(direction / 4), span()) : reveal(labels.now[labels.now.indexOf(chosen) + direction] ?? chosen)),
  });
  surface.addEventListener("keydown", ({ key }) => chosen && ["Delete", "Backspace"].includes(key) && remove());
  byId("editor").addEventListener("keydown", (event) => {
    if (!(event.ctrlKey || event.metaKey) || event.key.toLowerCase() !== "z" || event.target.matches("input")) return;
    event.preventDefault();
    labels[event.shiftKey ? "redo" : "undo"]();
  });
  byId("label").addEventListener("change", ({ target }) => reveal(labels.now[target.value]));
  byId("name").addEventListener("change", ({ target }) => put({ ...chosen, name: target.value }, chosen));
  const buttons = {
    "add-activity": () => add("activity"),
    "add-context": () => add("context"),
    "zoom-in": () => zoom(2),
    "zoom-out": () => zoom(1 / 2),
    "zoom-all": showAll,
    "zoom-label": () => look(chosen.start - (chosen.end - chosen.start) / 4, 1.5 * (chosen.end - chosen.start)),
    "from-phone": () => labels.change(review.phone_labels),
    undo: () => labels.undo(),
    redo: () => labels.redo(),
    delete: remove,
  };
  for (const [id, action] of Object.entries(buttons)) byId(id).addEventListener("click", action);

  let listed;
  labels.addEventListener("change", () => {
    byId("undo").disabled = !labels.past.length;
    byId("redo").disabled = !labels.undone.length;
    // A save that ends must not wipe what is being typed.
    if (!view || (listed === labels.now && (!chosen || listed.includes(chosen)))) return;
    listed = labels.now;
    choose(listed.find((own) => own.kind === chosen?.kind && own.start === chosen.start));
  });
  const redraw = () => view && look(view.start, span());
  addEventListener("resize", redraw);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);

  return (shown) => {
    review = shown;
    for (const [kind, names] of Object.entries(review.names)) byId(`add-${kind}`).disabled = !names.length;
    if (view?.alignment === review.alignment.id) return;
    const all = [...review.alignment.sensors, ...review.labels];
    origin = Math.min(...review.alignment.sensors.map((own) => own.start));
    whole = { start: Math.min(...all.map((own) => own.start)), end: Math.max(...all.map((own) => own.end), origin + SHORTEST_VIEW_S) };
    showAll();
    listed = labels.now;
    choose(undefined);
  };
}
