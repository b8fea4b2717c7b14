"""Refuses an oversized request before Django, which stores the whole body first, starts reading it."""

import json
import re
from collections.abc import Awaitable, Callable
from typing import Any

_FEWER_FILES = "Gzip the files, or send fewer at once."
# The end of a route, its limit in MB, and what to do about it. The first that matches holds.
_LIMITS = (
    (re.compile(r"/(training|loggers|recordings|drafts/[0-9]+/data)/$"), 512, _FEWER_FILES),
    (re.compile(r"/imports/$"), 512, "Import it on the server, with `situa-server importpatient`."),
    (re.compile(r"/windows/$"), 8, "Send fewer windows at once."),
    (re.compile(r"^/api/v1/push/"), 8, "Shorten the batch period, or switch off sensors that Situa does not use."),
    # Django writes a body of over 2.5 MB to a temporary file, and speech must never reach the disk.
    (re.compile(r"/voice/$"), 1, "Send a shorter clip."),
    (re.compile(""), 4, _FEWER_FILES),
)

_Event = dict[str, Any]
_Receive = Callable[[], Awaitable[_Event]]
_Send = Callable[[_Event], Awaitable[None]]


class RequestLimit:
    def __init__(self, application: Callable[..., Awaitable[None]]) -> None:
        self._application = application

    async def __call__(self, scope: _Event, receive: _Receive, send: _Send) -> None:
        limit, fix = next((mb * 2**20, fix) for route, mb, fix in _LIMITS if route.search(scope["path"]))
        stated = dict(scope["headers"]).get(b"content-length", b"0")
        if stated.isdigit() and int(stated) > limit:
            return await _refuse(send, limit, fix)
        received = 0

        async def counted() -> _Event:
            nonlocal received
            event = await receive()
            received += len(event.get("body", b""))
            if received <= limit:
                return event
            await _refuse(send, limit, fix)
            return {"type": "http.disconnect"}

        await self._application(scope, counted, send)


async def _refuse(send: _Send, limit: int, fix: str) -> None:
    detail = f"The request is larger than the limit of {limit // 2**20} MB. {fix}"
    await send({"type": "http.response.start", "status": 413, "headers": [(b"content-type", b"application/json")]})
    await send({"type": "http.response.body", "body": json.dumps({"detail": detail}).encode()})
