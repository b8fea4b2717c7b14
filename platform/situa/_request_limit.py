"""Refuses what is too large or too frequent before Django, which stores the whole body first, starts reading it."""

import json
import re
from collections import Counter
from collections.abc import Awaitable, Callable
from typing import Any

from django.conf import settings
from django.db import Error as DatabaseFailure

from situa._callers import caller_of
from situa._rates import TooMany, spend
from situa_sensors import InputError
from situa_sensors._json_size import refuse_crowded

_MB = 2**20
_FEWER_FILES = "Gzip the files, or send fewer at once."
_UPLOAD_MB, _BATCH_MB = 512, 8
# The end of a route, its limit in MB, and what to do about it. The first that matches holds.
_LIMITS = (
    (re.compile(r"/(training|loggers|recordings|drafts/[0-9]+/data)/$"), _UPLOAD_MB, _FEWER_FILES),
    (re.compile(r"/imports/$"), _UPLOAD_MB, "Import it on the server, with `situa-server importpatient`."),
    (re.compile(r"/windows/$"), _BATCH_MB, "Send fewer windows at once."),
    (re.compile(r"^/api/v1/push/"), _BATCH_MB, "Shorten the batch period, or switch off sensors that are not used."),
    # Django writes a body of over 2.5 MB to a temporary file, and speech must never reach the disk.
    (re.compile(r"/voice/$"), 1, "Send a shorter clip."),
    (re.compile(""), 4, _FEWER_FILES),
)
# For the same reason, nothing that a stranger sends reaches the disk.
_STRANGERS_MB = 1
# In a batch, a push or a socket's message. 8 MB of samples in thousandths of a g come to about 1.4 million.
_MOST_VALUES = 2_000_000
_EXPORT = re.compile(r"^/api/v1/(patients/[0-9]+/(export|reports/[^/]+)|research-export)/$|^/admin/.*-export/$")
_DATABASE_WAIT_S = 5
_CLOSE_TOO_BIG, _CLOSE_TRY_AGAIN = 1009, 1013

_Event = dict[str, Any]
_Receive = Callable[[], Awaitable[_Event]]
_Send = Callable[[_Event], Awaitable[None]]


class _Refusal(Exception):
    def __init__(self, status: int, detail: str, header: tuple[str, object] | None = None) -> None:
        self._status, self._detail = status, detail
        self._headers = [(header[0].encode(), str(header[1]).encode())] if header else []

    async def send(self, send: _Send) -> None:
        headers = [(b"content-type", b"application/json"), *self._headers]
        await send({"type": "http.response.start", "status": self._status, "headers": headers})
        await send({"type": "http.response.body", "body": json.dumps({"detail": self._detail}).encode()})


class RequestLimit:
    def __init__(self, application: Callable[..., Awaitable[None]]) -> None:
        self._application = application

    async def __call__(self, scope: _Event, receive: _Receive, send: _Send) -> None:
        mb, fix = next((mb, fix) for route, mb, fix in _LIMITS if route.search(scope["path"]))
        limit, past_it = mb * _MB, _Refusal(413, f"The request is larger than the limit of {mb} MB. {fix}")
        length = dict(scope["headers"]).get(b"content-length", b"0")
        stated = int(length) if length.isdigit() else 0
        try:
            if stated <= limit and (unknown := await _admit(scope, mb)) and mb > _STRANGERS_MB:
                limit, past_it = _STRANGERS_MB * _MB, unknown
        except TooMany as error:
            return await _Refusal(429, str(error), ("retry-after", error.wait)).send(send)
        if stated > limit:
            return await past_it.send(send)
        received, batch = 0, []

        async def counted() -> _Event:
            nonlocal received
            event = await receive()
            received += len(body := event.get("body", b""))
            refusal = past_it if received > limit else None
            if mb == _BATCH_MB and not refusal:
                batch.append(body)
                if not event.get("more_body"):
                    problem = _crowding(b"".join(batch), "The request")
                    refusal = _Refusal(413, problem) if problem else None
                    batch.clear()
            if not refusal:
                return event
            await refusal.send(send)
            return {"type": "http.disconnect"}

        await self._application(scope, counted, send)


async def _admit(scope: _Event, mb: int) -> _Refusal | None:
    """Counts the request. If nobody is known to have sent it, gives the answer to a large body."""
    uploading = mb == _UPLOAD_MB and scope["method"] == "POST"
    try:
        caller = await caller_of(scope, afresh=uploading)
    except DatabaseFailure:  # not a 401, which would sign a client out
        return _Refusal(503, "The database cannot be reached. Try again soon.", ("retry-after", _DATABASE_WAIT_S))
    spend("requests", caller)
    if uploading or _EXPORT.search(scope["path"]):
        spend("uploads" if uploading else "exports", caller)
    if caller.signed_in:
        return None
    detail = f"The request is larger than the limit of {_STRANGERS_MB} MB for someone who is not signed in."
    if mb < _BATCH_MB:
        return _Refusal(413, detail)
    return _Refusal(401, f"{detail} Sign in again.", ("www-authenticate", "Bearer"))


def _crowding(text: str | bytes, name: str) -> str:
    try:
        refuse_crowded(text, _MOST_VALUES, name)
    except InputError as error:
        return str(error)
    return ""


class SocketLimit:
    """Bounds each caller's open sockets, and what one message may expand to."""

    def __init__(self, application: Callable[..., Awaitable[None]]) -> None:
        self._application = application
        self._open: Counter[int | str] = Counter()

    async def __call__(self, scope: _Event, receive: _Receive, send: _Send) -> None:
        try:
            caller = await caller_of(scope)
            spend("requests", caller)
        except DatabaseFailure:
            return await _turn_away(receive, send, "The database cannot be reached. Try again soon.")
        except TooMany as error:
            return await _turn_away(receive, send, str(error))
        if 0 < (most := settings.SITUA_LIMITS["sockets"] * caller.shares) <= self._open[caller.key]:
            return await _turn_away(receive, send, f"That is over the limit of {most:,} open sockets. Close one.")
        closed = False

        async def measured() -> _Event:
            nonlocal closed
            event = await receive()
            if not (problem := _crowding(event.get("text") or "", "The message")):
                return event
            await sent({"type": "websocket.close", "code": _CLOSE_TOO_BIG, "reason": problem})
            closed = True
            return {"type": "websocket.disconnect", "code": _CLOSE_TOO_BIG}

        async def sent(event: _Event) -> None:
            if not closed:
                await send(event)

        self._open[caller.key] += 1
        try:
            await self._application(scope, measured, sent)
        finally:
            self._open[caller.key] -= 1
            if not self._open[caller.key]:
                del self._open[caller.key]


async def _turn_away(receive: _Receive, send: _Send, reason: str) -> None:
    """Accepted and then closed, since a refused handshake is a 403, on which clients stop trying."""
    await receive()
    await send({"type": "websocket.accept"})
    await send({"type": "websocket.close", "code": _CLOSE_TRY_AGAIN, "reason": reason})
