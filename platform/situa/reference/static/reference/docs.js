// Shows the schema. A request that is tried goes with the session, unless a token has been given.

import { csrfToken } from "../situa/rest.js";

/** The browser sends the session's cookie by itself, so only the token is asked for. */
function withTokenOnly(schema) {
  delete schema.components.securitySchemes.cookieAuth;
  for (const operation of Object.values(schema.paths).flatMap(Object.values)) {
    operation.security = operation.security?.filter((way) => !way.cookieAuth);
  }
  return schema;
}

function withCsrfToken(request) {
  const needed = request.method !== "GET" && !request.headers.Authorization && csrfToken();
  if (needed) request.headers["X-CSRFToken"] = needed;
  return request;
}

const routes = document.getElementById("routes");
const dark = matchMedia("(prefers-color-scheme: dark)");
const followScheme = () => document.documentElement.classList.toggle("dark-mode", dark.matches);
dark.addEventListener("change", followScheme);
followScheme();

try {
  const schema = await (await fetch("/api/v1/schema/")).json();
  SwaggerUIBundle({
    domNode: routes,
    spec: withTokenOnly(schema),
    deepLinking: true,
    docExpansion: "none",
    defaultModelsExpandDepth: -1,
    validatorUrl: null, // its badge is an image from another host
    requestInterceptor: withCsrfToken,
    showMutatedRequest: false, // the curl command that is shown gets copied, and must not hold the CSRF token
  });
} catch {
  routes.className = "notice error";
  routes.textContent = "The schema could not be read. Check the connection, then reload this page.";
}
