// Keeps the screen on, since the browser stops the sensors when it goes dark.

/** Gives a function that lets the screen sleep again. */
export function keepAwake() {
  let lock;
  let wanted = true;
  async function hold() {
    if (document.hidden) return;
    // Refused on a low battery. The screens notice for themselves when the sensors stop.
    lock = await navigator.wakeLock?.request("screen").catch(() => undefined);
    if (!wanted) lock?.release();
  }
  // The browser lets go whenever the page is hidden.
  document.addEventListener("visibilitychange", hold);
  hold();
  return () => {
    wanted = false;
    document.removeEventListener("visibilitychange", hold);
    lock?.release();
  };
}
