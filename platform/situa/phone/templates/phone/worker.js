// Opens /app/ offline. It keeps the page, its text and static files, none of which holds anything of a user's.

const RELEASE = {{ release|safe }};
const CACHE = `situa-${RELEASE.name}`;
const PAGE = "/app/";
const TEXT = "/app/text.js";
// A network that has not answered by now is taken to be down.
const PATIENCE_MS = 4000;

async function install() {
  const cache = await caches.open(CACHE);
  // A redirect means that the user is signed out, and would put the sign-in page in the place of ours.
  await cache.addAll([PAGE, TEXT, ...RELEASE.files].map((url) => new Request(url, { cache: "no-cache", redirect: "error" })));
}

async function activate() {
  const old = (await caches.keys()).filter((name) => name.startsWith("situa-") && name !== CACHE);
  await Promise.all(old.map((name) => caches.delete(name)));
  await clients.claim();
}

/** The server first, since it knows who is signed in and which language they read. */
async function fresh(request, path) {
  const cache = await caches.open(CACHE);
  const asked = fetch(request);
  const late = new Promise((resolve) => setTimeout(resolve, PATIENCE_MS));
  const response = await Promise.race([asked.catch(() => undefined), late]);
  if (!response || response.status >= 500) return (await cache.match(path, { ignoreVary: true })) ?? asked;
  if (response.ok) await cache.put(path, response.clone()).catch(() => {}); // a full disk must not keep the page shut
  else if (response.type === "opaqueredirect") await cache.delete(path); // signed out, so it must not open offline
  return response;
}

const kept = async (request) => (await caches.match(request, { cacheName: CACHE, ignoreVary: true })) ?? fetch(request);

addEventListener("install", (event) => event.waitUntil(install()));
addEventListener("activate", (event) => event.waitUntil(activate()));
// The page asks for this once nothing is being recorded.
addEventListener("message", () => skipWaiting());
addEventListener("fetch", (event) => {
  const { request } = event;
  const { origin, pathname, search } = new URL(request.url);
  // With a query, /app/ is a patient's day.
  if (request.method !== "GET" || origin !== location.origin || search) return;
  if (pathname === PAGE || pathname === TEXT) event.respondWith(fresh(request, pathname));
  // The patient's other pages come from the server, and need the files of its release.
  else if (RELEASE.files.includes(pathname)) event.respondWith(forPage(event));
  else if (request.mode === "navigate") event.respondWith(fetch(request).catch(() => Response.redirect(PAGE)));
});

async function forPage({ request, clientId }) {
  const page = new URL((await clients.get(clientId))?.url ?? PAGE, location);
  return page.pathname === PAGE && !page.search ? kept(request) : fetch(request);
}
