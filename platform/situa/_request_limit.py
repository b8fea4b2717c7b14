"""Refuses an oversized request before Django, which stores the whole body first, starts reading it."""

import json
import re
from collections.abc import Awaitable, Callable
from typing import Any

MAX_REQUEST_BYTES = 512 * 2**20
_MAX_OTHER_REQUEST_BYTES = 4 * 2**20
_TAKES_RECORDINGS = re.compile(r"/(training|loggers|drafts/[0-9]+/data)/$")
# Django writes a body of over 2.5 MB to a temporary file, and speech must never reach the disk.
_MAX_SPEECH_BYTES = 2**20

_Event = dict[str, Any]
_Receive = Callable[[], Awaitable[_Event]]
_Send = Callable[[_Event], Awaitable[None]]


class RequestLimit:
    def __init__(self, application: Callable[..., Awaitable[None]]) -> None:
        self._application = application

    async def __call__(self, scope: _Event, receive: _Receive, send: _Send) -> None:
        limit = MAX_REQUEST_BYTES if _TAKES_RECORDINGS.search(scope["path"]) else _MAX_OTHER_REQUEST_BYTES
        if scope["path"].endswith("/voice/"):
            limit = _MAX_SPEECH_BYTES
        stated = dict(scope["headers"]).get(b"content-length", b"0")
        if stated.isdigit() and int(stated) > limit:
            return await _refuse(send, limit)
        received = 0

        async def counted() -> _Event:
            nonlocal received
            event = await receive()
            received += len(event.get("body", b""))
            if received <= limit:
                return event
            await _refuse(send, limit)
            return {"type": "http.disconnect"}

        await self._application(scope, counted, send)


async def _refuse(send: _Send, limit: int) -> None:
    fix = "Send a shorter clip." if limit == _MAX_SPEECH_BYTES else "Gzip the files, or send fewer at once."
    detail = f"The request is larger than the limit of {limit // 2**20} MB. {fix}"
    await send({"type": "http.response.start", "status": 413, "headers": [(b"content-type", b"application/json")]})
    await send({"type": "http.response.body", "body": json.dumps({"detail": detail}).encode()})
