// Mouse, pen and touch. A box is dragged to move it, and its handle to link it. Elsewhere a finger scrolls as usual.
import { arrange, canvas, focusSelected, itemAt, pointOf, showThread, view } from "./canvas.js";
import { cancelLink, editor, link, move, nodeNamed, select, startLink } from "./editor.js";
import { within } from "./layout.js";

const SLOP = 6; // px that a tap may wander before it is a drag
const EDGE = 28; // px from the view's edge within which a drag scrolls it
const SCROLL = 10; // px a frame

let drag = null;
let pressedOnBox = false; // then the click that follows has been dealt with

const nodeUnder = ({ clientX, clientY }) => itemAt(document.elementFromPoint(clientX, clientY))?.node;

function dragged() {
  const { x, y } = pointOf(drag.now);
  return { name: drag.node.name, x: within(drag.node.x + x - drag.grip.x), y: within(drag.node.y + y - drag.grip.y) };
}

function follow(own) {
  if (own !== drag) return;
  const { clientX, clientY } = drag.now;
  const frame = view.getBoundingClientRect();
  const push = (at, low, high) => SCROLL * ((at > high - EDGE) - (at < low + EDGE));
  view.scrollBy(push(clientX, frame.left, frame.right), push(clientY, frame.top, frame.bottom));
  if (drag.links) showThread(drag.node.name, pointOf(drag.now), nodeUnder(drag.now));
  else arrange(dragged());
  requestAnimationFrame(() => follow(own));
}

function abandon() {
  if (!drag) return;
  drag = null;
  showThread();
  if (editor.drawing) arrange();
}

canvas.addEventListener("pointerdown", (event) => {
  const name = itemAt(event.target)?.node;
  pressedOnBox = name !== undefined;
  if (!pressedOnBox || event.button !== 0 || !event.isPrimary) return;
  event.preventDefault();
  const links = event.target.closest(".handle") !== null;
  drag = { node: nodeNamed(name), links, start: event, now: event, grip: pointOf(event), moving: false };
  canvas.setPointerCapture(event.pointerId);
});

canvas.addEventListener("pointermove", (event) => {
  if (!drag) return editor.linking !== null && showThread(editor.linking, pointOf(event), nodeUnder(event));
  if (event.pointerId !== drag.start.pointerId) return;
  drag.now = event;
  if (!drag.moving && Math.hypot(event.clientX - drag.start.clientX, event.clientY - drag.start.clientY) > SLOP) {
    drag.moving = true;
    select({ node: drag.node.name }, null);
    follow(drag);
  }
});

canvas.addEventListener("pointerup", (event) => {
  if (event.pointerId !== drag?.start.pointerId) return;
  const [{ links, moving }, { name, x, y }, target] = [drag, dragged(), nodeUnder(event)];
  abandon();
  if (moving && links) link(name, target ?? name);
  else if (moving) move(name, x, y);
  else if (editor.linking !== null) link(editor.linking, name);
  else if (links) startLink(name);
  else select({ node: name });
  focusSelected({ preventScroll: true });
});

// A click and not a press, so that a scroll which starts on an arrow selects nothing.
canvas.addEventListener("click", (event) => {
  if (event.detail && pressedOnBox) return;
  const item = itemAt(event.target);
  if (editor.linking === null) select(item);
  else if (item?.node !== undefined) link(editor.linking, item.node); // a screen reader's click comes with no press
  else cancelLink();
});

// Safari ignores `touch-action` inside an SVG.
canvas.addEventListener("touchstart", (event) => drag && event.cancelable && event.preventDefault(), { passive: false });
canvas.addEventListener("pointercancel", abandon);
editor.addEventListener("drawing", abandon);
addEventListener("keydown", (event) => event.key === "Escape" && abandon());
