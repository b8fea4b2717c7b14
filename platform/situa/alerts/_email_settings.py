"""Django's email settings, from the SITUA_* variables."""

from urllib.parse import unquote, urlsplit

from django.core.exceptions import ImproperlyConfigured

_PORTS = {"smtp": 25, "smtp+tls": 587, "smtps": 465}
_TIMEOUT_S = 15


def email_settings(url: str, sender: str, site: str) -> dict[str, object]:
    try:
        parts = urlsplit(url)
        usual_port = _PORTS[parts.scheme]
        host, port = parts.hostname, parts.port or usual_port
    except (ValueError, KeyError):
        host = None
    if not host or parts.path.strip("/") or parts.query or parts.fragment:
        raise ImproperlyConfigured(
            "SITUA_EMAIL_URL must look like smtp+tls://user:password@host:587, or begin with smtps:// or smtp://. "
            "Percent-encode its password."
        )
    if "@" not in sender:
        raise ImproperlyConfigured("SITUA_EMAIL_URL is set, so set SITUA_EMAIL_FROM to the sender's address.")
    if not site.startswith(("https://", "http://")):
        raise ImproperlyConfigured(
            "SITUA_EMAIL_URL is set, so set SITUA_URL to where staff open Situa, such as https://situa.example.org."
        )
    return {
        "EMAIL_HOST": host,
        "EMAIL_PORT": port,
        "EMAIL_HOST_USER": unquote(parts.username or ""),
        "EMAIL_HOST_PASSWORD": unquote(parts.password or ""),
        "EMAIL_USE_TLS": parts.scheme == "smtp+tls",
        "EMAIL_USE_SSL": parts.scheme == "smtps",
        "EMAIL_TIMEOUT": _TIMEOUT_S,
        "DEFAULT_FROM_EMAIL": sender,
    }
