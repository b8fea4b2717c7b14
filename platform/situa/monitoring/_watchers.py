"""Wakes the sockets that watch a prescription, in every process.

A notice only says "look now", and may be lost: results come from the database, where watchers also look by themselves.
Each process has one ear on the channel layer, and one notice covers a whole group of windows.
"""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from asgiref.sync import async_to_sync
from channels.layers import get_channel_layer
from django.conf import settings

_log = logging.getLogger(__name__)
_GROUP = "results"
# Membership lapses unless it is renewed, and a Redis that restarts forgets it.
_JOIN_EVERY_S = 5.0
_SEND_WITHIN_S = 2.0

_waiting: defaultdict[int, set[asyncio.Event]] = defaultdict(set)  # by prescription
_untold: set[int] = set()
_tasks: dict[str, asyncio.Task[None]] = {}
_loop: asyncio.AbstractEventLoop | None = None


def use_this_loop() -> None:
    """From now on notices leave from the server's event loop, so that nobody who stores a result waits for Redis."""
    global _loop
    _loop = asyncio.get_running_loop()


def tell_watchers(prescriptions: Collection[int]) -> None:
    """Call it from any thread but the event loop's, after the commit."""
    if not prescriptions or not (settings.SITUA_REDIS_URL or _waiting):
        return
    if _loop and _loop.is_running():
        _loop.call_soon_threadsafe(_tell_soon, prescriptions)
    elif settings.SITUA_REDIS_URL:
        async_to_sync(_send)(list(prescriptions))


@contextmanager
def notices_of(prescription: int) -> Iterator[asyncio.Event]:
    """An event that is set when it has new results."""
    use_this_loop()
    if not _is_running("listening"):
        _tasks["listening"] = asyncio.create_task(_listen())
    _waiting[prescription].add(event := asyncio.Event())
    try:
        yield event
    finally:
        _waiting[prescription].remove(event)
        if not _waiting[prescription]:
            del _waiting[prescription]


def _is_running(name: str) -> bool:
    return name in _tasks and not _tasks[name].done() and _tasks[name].get_loop() is _loop


def _tell_soon(prescriptions: Collection[int]) -> None:
    _untold.update(prescriptions)
    if not _is_running("telling"):
        _tasks["telling"] = asyncio.create_task(_tell())


async def _tell() -> None:
    while _untold:
        prescriptions = list(_untold)
        _untold.clear()
        if not await _send(prescriptions):
            await asyncio.sleep(_JOIN_EVERY_S)


async def _send(prescriptions: list[int]) -> bool:
    try:
        async with asyncio.timeout(_SEND_WITHIN_S):
            await get_channel_layer().group_send(_GROUP, {"type": "results.stored", "prescriptions": prescriptions})
    except Exception as error:
        _log.warning("Watchers could not be told of new results (%s). They look every 3 s.", type(error).__name__)
        return False
    return True


async def _listen() -> None:
    layer = get_channel_layer()
    channel = await layer.new_channel()

    async def join() -> None:
        while True:
            await layer.group_add(_GROUP, channel)
            await asyncio.sleep(_JOIN_EVERY_S)

    async def hear() -> None:
        while True:
            for prescription in _waiting.keys() & (await layer.receive(channel))["prescriptions"]:
                for event in _waiting[prescription]:
                    event.set()

    while True:
        try:
            async with asyncio.TaskGroup() as both:
                both.create_task(join())
                both.create_task(hear())
        except Exception:
            _log.warning("Redis cannot be heard. Until it can, watchers look every 3 s.")
            await asyncio.sleep(_JOIN_EVERY_S)
