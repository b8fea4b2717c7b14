"""Who may connect, and how they sign in."""

import os
from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured

from situa.settings._environment import listed


def _site(url: str) -> tuple[str, str]:
    """Its host and its origin, as a browser writes them. Empty if it has no scheme."""
    try:
        parts = urlsplit(url)
        name, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError:
        raise ImproperlyConfigured("SITUA_URL must look like https://situa.example.org.") from None
    if parts.scheme not in ("http", "https"):
        return "", ""
    if not name:
        raise ImproperlyConfigured("SITUA_URL names no host. It must look like https://situa.example.org.")
    host, usual_port = f"[{name}]" if ":" in name else name, 443 if parts.scheme == "https" else 80
    return host, f"{parts.scheme}://{host}" + ("" if port in (None, usual_port) else f":{port}")


DEBUG = False
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *listed("SITUA_ALLOWED_HOSTS")]
SITUA_WEBHOOK_NETWORKS = listed("SITUA_WEBHOOK_NETWORKS")

SITUA_URL = os.environ.get("SITUA_URL", "").rstrip("/")
_HOST, SITUA_ORIGIN = _site(SITUA_URL)
ALLOWED_HOSTS += [_HOST] if _HOST else []
SITUA_PRODUCTION = SITUA_ORIGIN.startswith("https://")
if SITUA_PRODUCTION:
    CSRF_TRUSTED_ORIGINS = [SITUA_ORIGIN]
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    # From any proxy, or one that is not listed would be redirected for ever. Who forges it exposes only themselves.
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = True
    SECURE_REDIRECT_EXEMPT = [""]  # BrowserMiddleware redirects in Django's place, which cannot spare loopback
SECURE_REFERRER_POLICY = "same-origin"

# Whose X-Forwarded-For is believed. Uvicorn reads the variable, however it is started.
SITUA_TRUSTED_PROXIES = listed("SITUA_TRUSTED_PROXIES") or listed("FORWARDED_ALLOW_IPS") or ["127.0.0.1", "::1"]
os.environ["FORWARDED_ALLOW_IPS"] = ",".join(SITUA_TRUSTED_PROXIES)

MIDDLEWARE = [
    "situa.signin._middleware.BrowserMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "situa._static.StaticMiddleware",
    "situa._caching.NoStoreMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "situa.audit._middleware.AuditMiddleware",
]

AUTH_USER_MODEL = "accounts.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("MinimumLength", "CommonPassword", "NumericPassword")
]
PASSWORD_RESET_TIMEOUT = 3600  # seconds. The pages and the email say "an hour".
LOGIN_URL = LOGOUT_REDIRECT_URL = "login"
LOGIN_REDIRECT_URL = "home"
