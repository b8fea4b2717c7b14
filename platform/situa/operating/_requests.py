"""Counts and logs each request by its route's pattern. Its path may name a patient or hold a secret."""

import logging
import secrets
import time
from collections.abc import Awaitable, Callable
from functools import cache
from http import HTTPMethod
from typing import Any

from django.conf import settings
from django.contrib.admindocs.views import simplify_regex
from django.urls import Resolver404, resolve
from prometheus_client import Counter, Histogram

from situa.operating._log_lines import request_id
from situa.operating._processes import start_sharing

_log = logging.getLogger("situa.request")
_REQUESTS = Counter("situa_http_requests", "Requests answered.", ["method", "route", "status"])
_DURATION = Histogram(
    "situa_http_request_seconds", "Time to answer a request.", ["route"], buckets=(0.05, 0.25, 1, 5, 30)
)
_PROBES = ("/healthz", "/readyz", "/metrics")
_CLIENT_LEFT = 499  # as nginx has it

_Event = dict[str, Any]


class Observed:
    def __init__(self, application: Callable[..., Awaitable[None]]) -> None:
        self._application = application

    async def __call__(self, scope: _Event, receive: Any, send: Callable[[_Event], Awaitable[None]]) -> None:
        start_sharing()
        if scope["type"] != "http":
            return await self._application(scope, receive, send)
        began, status, route = time.monotonic(), _CLIENT_LEFT, _route_of(scope["path"])
        before = request_id.set(own_id := secrets.token_hex(8))

        async def marked(event: _Event) -> None:
            nonlocal status
            if event["type"] == "http.response.start":
                status = event["status"]
                event = event | {"headers": [*event.get("headers", ()), (b"x-request-id", own_id.encode())]}
            await send(event)

        try:
            await self._application(scope | {"situa.route": route}, receive, marked)
        except Exception:
            status = 500
            raise
        finally:
            _note(scope["method"], route, status, time.monotonic() - began)
            request_id.reset(before)


def _note(method: str, route: str, status: int, seconds: float) -> None:
    method = method if method in HTTPMethod.__members__ else "OTHER"
    _REQUESTS.labels(method, route, status).inc()
    _DURATION.labels(route).observe(seconds)
    level = logging.DEBUG if route in _PROBES and status == 200 else logging.INFO
    fields = {"method": method, "route": route, "status": status, "duration_ms": round(seconds * 1000)}
    _log.log(level, "%s %s %d in %d ms", *fields.values(), extra={"fields": fields})


def _route_of(path: str) -> str:
    if path.startswith(static := str(settings.STATIC_URL)):
        return static
    try:
        return _readable(resolve(path).route)
    except Resolver404:
        return "unknown"


@cache
def _readable(pattern: str) -> str:
    return simplify_regex(pattern)
