"""What browsers may do with our pages, when HTTPS is required, and the page for too many attempts."""

from contextlib import suppress

from django.conf import settings
from django.core.exceptions import DisallowedHost
from django.http import HttpRequest, HttpResponse, HttpResponsePermanentRedirect
from django.http.request import split_domain_port
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin

from situa.signin._limits import TooMany

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; worker-src 'self'; "
    "manifest-src 'self'; object-src 'none'; base-uri 'none'; frame-ancestors 'none'; form-action 'self'; "
    "connect-src 'self'"
)
_FOR_THE_PHONE_PAGE = ("accelerometer", "gyroscope", "magnetometer", "microphone", "geolocation", "screen-wake-lock")
_FOR_NO_PAGE = ("camera", "display-capture", "payment", "usb")
_PERMISSIONS = ", ".join([*(f"{own}=(self)" for own in _FOR_THE_PHONE_PAGE), *(f"{own}=()" for own in _FOR_NO_PAGE)])
_PROBES = ("/healthz", "/readyz", "/metrics")
_THIS_MACHINE = ("localhost", "127.0.0.1", "[::1]")


class BrowserMiddleware(MiddlewareMixin):
    """It comes first, so that static files and error pages get its headers too."""

    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        if not settings.SECURE_SSL_REDIRECT or request.is_secure() or request.path.rstrip("/") in _PROBES:
            return None
        if _is_local(request) or settings.SITUA_LAN:  # `--lan` has its own guard, and one page that must be plain
            return None
        # A client follows a 301 with a GET, so what it sent would be dropped and seem to have worked.
        keep = request.method not in ("GET", "HEAD")
        return HttpResponsePermanentRedirect(settings.SITUA_ORIGIN + request.get_full_path(), preserve_request=keep)

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        response["Content-Security-Policy"] = _POLICY + _own_sockets(request)
        response["Permissions-Policy"] = _PERMISSIONS
        if settings.SITUA_PRODUCTION and _is_local(request):
            del response["Strict-Transport-Security"]  # it would bind every other program on localhost
            for cookie in () if request.is_secure() else response.cookies.values():
                cookie["secure"] = ""
        return response

    def process_exception(self, request: HttpRequest, exception: Exception) -> HttpResponse | None:
        if not isinstance(exception, TooMany):
            return None
        response = render(request, "signin/too_many.html", {"why": exception}, status=exception.status_code)
        response["Retry-After"] = exception.wait
        return response


def _host(request: HttpRequest) -> str:
    with suppress(DisallowedHost):
        return request.get_host()
    return ""


def _is_local(request: HttpRequest) -> bool:
    return split_domain_port(_host(request))[0] in _THIS_MACHINE


def _own_sockets(request: HttpRequest) -> str:
    """Older Safari does not count them as 'self'. A policy cannot name an IPv6 address."""
    host = _host(request)
    return f" {'wss' if request.is_secure() else 'ws'}://{host}" if host and not host.startswith("[") else ""
