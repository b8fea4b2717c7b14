// Installs the service worker, and moves to a new release at a moment when nothing is being recorded.

let registration;

export async function workOffline(isIdle) {
  // Refused over plain HTTP and under a certificate that is not trusted. The page then works online only.
  registration = await navigator.serviceWorker?.register("/app/worker.js").catch(() => undefined);
  if (!registration) return;
  let controlled = Boolean(navigator.serviceWorker.controller);
  navigator.serviceWorker.addEventListener("controllerchange", () => {
    if (controlled && isIdle()) location.reload();
    controlled = true;
  });
  const ifIdle = () => isIdle() && takeNewRelease();
  const watch = () => registration.installing?.addEventListener("statechange", ifIdle);
  registration.addEventListener("updatefound", watch);
  watch();
  ifIdle();
  // A page on the home screen may go for weeks without being loaded again.
  document.addEventListener("visibilitychange", () => document.hidden || registration.update().catch(() => {}));
}

export function takeNewRelease() {
  if (navigator.serviceWorker?.controller) registration?.waiting?.postMessage("take over");
}
