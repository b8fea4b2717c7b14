"""An invitation's link. Its secret comes after the #, which browsers send to no server, proxy or Referer."""

from ipaddress import ip_address
from urllib.parse import urlsplit

import segno
from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse


def link_to(request: HttpRequest, secret: str) -> str:
    page = request.build_absolute_uri(reverse("invitation"))
    if settings.SITUA_LAN and only_here(page):
        page = f"https://{settings.SITUA_LAN['place']}{reverse('invitation')}"
    return f"{page}#{secret}"


def qr_code(link: str) -> str:
    """An <svg> element, dark on white in either colour scheme."""
    return str(segno.make(link, error="m").svg_inline(omitsize=True, light="#fff"))


def only_here(link: str) -> bool:
    """Whether no other device can open it."""
    host = urlsplit(link).hostname or ""
    try:
        return ip_address(host).is_loopback or ip_address(host).is_unspecified
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")
