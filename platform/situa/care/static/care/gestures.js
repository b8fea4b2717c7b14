// Turns the mouse, fingers and keys on the ribbons into zooming, moving and choosing. Places are shares of the width.

const TAP_PX = 6;
const WHEEL_PX_PER_DOUBLING = 200;

export function listen(surface, { zoom, pan, pick, hover, step, whole }) {
  const pointers = new Map();
  let travelled = 0;
  const place = (clientX) => (clientX - surface.getBoundingClientRect().left) / surface.clientWidth;

  surface.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    surface.setPointerCapture(event.pointerId);
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, event.clientX);
  });
  surface.addEventListener("pointermove", ({ pointerId, clientX }) => {
    hover(pointers.size ? null : place(clientX));
    if (!pointers.has(pointerId)) return;
    const last = pointers.get(pointerId);
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    const apart = (own) => Math.max(Math.abs(own - other), 4 * TAP_PX);
    pointers.set(pointerId, clientX);
    travelled += Math.abs(clientX - last);
    if (other !== undefined) zoom(apart(clientX) / apart(last), place(other));
    else if (travelled > TAP_PX) pan(place(last) - place(clientX));
  });
  surface.addEventListener("pointerup", ({ pointerId, clientX }) => {
    if (pointers.delete(pointerId) && travelled <= TAP_PX) pick(place(clientX));
  });
  surface.addEventListener("pointercancel", ({ pointerId }) => pointers.delete(pointerId));
  surface.addEventListener("pointerleave", () => hover(null));
  surface.addEventListener("dblclick", ({ clientX, shiftKey }) => zoom(shiftKey ? 1 / 4 : 4, place(clientX)));
  surface.addEventListener(
    "wheel",
    (event) => {
      // The bare wheel is left to scroll the page. A pinch on a touchpad arrives with Ctrl.
      if (event.ctrlKey || event.metaKey) zoom(2 ** (-event.deltaY / WHEEL_PX_PER_DOUBLING), place(event.clientX));
      else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan(event.deltaX / surface.clientWidth);
      else return;
      event.preventDefault();
    },
    { passive: false },
  );
  surface.addEventListener("keydown", (event) => {
    const unit = event.shiftKey ? "window" : "episode";
    const action = {
      ArrowLeft: () => step(-1, unit),
      ArrowRight: () => step(1, unit),
      "+": () => zoom(2),
      "=": () => zoom(2),
      "-": () => zoom(1 / 2),
      0: whole,
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
}
