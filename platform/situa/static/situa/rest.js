// Calls the REST routes as the person who is signed in.

export class Refused extends Error {
  constructor(status, body) {
    super(body.detail);
    this.status = status; // 0 if the server could not be reached
    this.body = body;
  }
}

/** The phone page may come from a cache, so it has no token of its own and reads the cookie. */
export const csrfToken = () =>
  document.querySelector("meta[name=csrf-token]")?.content ?? document.cookie.match(/(?:^|; )csrftoken=(\w+)/)?.[1];

/** `body` is JSON values or a FormData. Throws Refused, whose message can be shown. */
export async function rest(method, route, body) {
  const headers = { "X-CSRFToken": csrfToken() };
  if (body !== undefined && !(body instanceof FormData)) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(body);
  }
  const response = await fetch(`/api/v1/${route}`, { method, headers, body }).catch(() => {
    throw new Refused(0, { detail: "The server cannot be reached. Check the connection." });
  });
  if (response.status === 204) return null;
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  if (response.status === 401) throw new Refused(401, { detail: "You are signed out. Sign in again." });
  throw new Refused(response.status, answer ?? { detail: "The server met a fault. Try again in a moment." });
}
