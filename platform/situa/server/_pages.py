"""Where a phone gets the certificate of `--lan`. Both are public."""

from typing import Any

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render


def connect(request: HttpRequest) -> HttpResponse:
    android = "Android" in request.headers.get("User-Agent", "")
    return render(request, "server/connect.html", {"lan": _lan(), "android": android})


def authority(request: HttpRequest) -> HttpResponse:
    return HttpResponse(_lan()["authority_file"].read_bytes(), content_type="application/x-x509-ca-cert")


def _lan() -> dict[str, Any]:
    if not settings.SITUA_LAN:
        raise Http404
    return settings.SITUA_LAN
