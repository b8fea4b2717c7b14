"""Any site can make a browser send its cookies to a socket, so the page that opens one must be our own."""

from collections.abc import Mapping

from django.conf import settings
from django.http.request import split_domain_port, validate_host


def is_own_page(scheme: str, headers: Mapping[str, str]) -> bool:
    """By the scheme too: anyone on the network can forge a page of plain HTTP under our name."""
    host, origin = headers.get("host", ""), headers.get("origin", "")
    if not validate_host(split_domain_port(host)[0], settings.ALLOWED_HOSTS):
        return False
    # No page can set a socket's headers, so this one need not come from a trusted proxy.
    secure = scheme == "wss" or headers.get("x-forwarded-proto") in ("https", "wss")
    if settings.SITUA_PRODUCTION and settings.SITUA_ORIGIN in (origin, f"https://{host}"):
        return bool(origin == settings.SITUA_ORIGIN)
    return origin == f"{'https' if secure else 'http'}://{host}"
