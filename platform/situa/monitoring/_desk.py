"""The one thread of a process that answers its stream sockets, a group of messages to each commit."""

import asyncio
import heapq
import itertools
import logging
import random
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection

from situa.monitoring import _metrics
from situa.monitoring._answering import MESSAGES_PER_COMMIT, Asked, Reply, answer_together
from situa.monitoring._kept_monitor import KeptMonitor
from situa.monitoring._passes import Pass, changed
from situa.monitoring._precedence import Precedence
from situa.monitoring._socket import _CLOSE_TRY_AGAIN
from situa.scenarios.models import Prescription
from situa_client._messages import CLOSE_FORBIDDEN, ErrorMessage

_log = logging.getLogger(__name__)
# A commit costs as much as several windows, so they are left to gather: this long for each socket, up to the most.
_GATHER_S_PER_LINE, _MOST_GATHER_S = 0.00025, 0.05
_MOST_GROUP_BYTES = 2 * 2**20
# Each message puts its sender's next one back in the queue by this much, for each such size. A live client is never
# behind, and one that empties a spool always is. The most keeps that one from waiting for ever.
_TURN_S, _TURN_BYTES, _MOST_BEHIND_S = 0.1, 2**15, 10.0
# A sender this far behind is emptying a spool. That would leave no time for pages and emails, so the desk then rests.
_SPOOLING_S, _REST_SHARE = 1.0, 0.15
# A silent socket is closed within the sum of these, once its right has ended.
_SWEEP_EVERY_S, _CHECKED_FOR_S = 0.5, 2.25
# The full check also notes a token's use, and a service in the audit log. The range spreads a crowd's checks out.
_IN_FULL_EVERY_S = (300, 590)

Outcome = Reply | int  # or the code with which to close the socket


@dataclass(eq=False)
class Line:
    """One socket, as the desk knows it."""

    prescription: Prescription
    permit: Pass
    check: Callable[[], Pass | None]  # the full check
    deliver: Callable[[Outcome], None]  # called on the event loop
    loop: asyncio.AbstractEventLoop
    kept: KeptMonitor = field(default_factory=KeptMonitor)
    closed: bool = False
    turn_at: float = 0.0
    checked_at: float = field(default_factory=time.monotonic)
    in_full_at: float = field(default_factory=lambda: time.monotonic() + random.uniform(*_IN_FULL_EVERY_S))


class _Letter(NamedTuple):
    turn_at: float
    number: int
    line: Line
    text: str | None
    read_at: float


class Desk:
    def __init__(self) -> None:
        self._lines: set[Line] = set()
        self._letters: list[_Letter] = []  # a heap
        self._numbers = itertools.count()
        self._changed = threading.Condition(threading.Lock())
        self._began_at = self._swept_at = 0.0
        self._precedence = Precedence()

    def open(self, line: Line) -> None:
        with self._changed:
            self._lines.add(line)
        _metrics.OPEN.inc()

    def close(self, line: Line) -> None:
        """What it has waiting is dropped unanswered, so its client sends that again."""
        line.closed = True
        with self._changed:
            self._lines.remove(line)
        _metrics.OPEN.dec()

    def put(self, line: Line, text: str | None) -> None:
        now = time.monotonic()
        turn_at = max(now, line.turn_at)
        line.turn_at = min(turn_at + _TURN_S * (1 + len(text or "") // _TURN_BYTES), now + _MOST_BEHIND_S)
        with self._changed:
            heapq.heappush(self._letters, _Letter(turn_at, next(self._numbers), line, text, now))
            if len(self._letters) in (1, MESSAGES_PER_COMMIT):
                self._changed.notify()

    def run(self) -> None:
        while True:
            try:
                self.work()
            except Exception:  # of the sweep. Nothing is stored without a check, so silent sockets can stay.
                _log.exception("The database failed while the stream sockets were checked")
                connection.close()
                time.sleep(_CHECKED_FOR_S)

    def work(self) -> None:
        if not settings.SITUA_REDIS_URL:  # with it, other processes do the heavy work, and may want this core
            self._precedence.follow(len(self._lines))
        if letters := self._next_group():
            _deliver(self._outcomes(letters))
            if self._precedence.holds and any(own.turn_at - own.read_at > _SPOOLING_S for own in letters):
                time.sleep(_REST_SHARE * (time.monotonic() - self._began_at))
        if (now := time.monotonic()) - self._swept_at > _SWEEP_EVERY_S:
            self._swept_at = now
            with self._changed:
                due = [line for line in self._lines if now - line.checked_at > _CHECKED_FOR_S and not line.closed]
            _shut_out(due)
            if not self._lines:
                connection.close()

    def _next_group(self) -> list[_Letter]:
        with self._changed:
            if not self._changed.wait_for(lambda: self._letters, _SWEEP_EVERY_S):
                return []
            left_s = self._began_at + min(_GATHER_S_PER_LINE * len(self._lines), _MOST_GATHER_S) - time.monotonic()
            if left_s > 0 and len(self._lines) > 1:
                self._changed.wait_for(lambda: len(self._letters) >= MESSAGES_PER_COMMIT, left_s)
            self._began_at, size = time.monotonic(), 0
            letters: list[_Letter] = []
            while self._letters and len(letters) < MESSAGES_PER_COMMIT and size < _MOST_GROUP_BYTES:
                if not (letter := heapq.heappop(self._letters)).line.closed:
                    letters.append(letter)
                    size += len(letter.text or "")
            _metrics.WAITING.set(len(self._letters))
        return letters

    def _outcomes(self, letters: list[_Letter], *, again: bool = False) -> list[tuple[Line, Outcome]]:
        lines = list(dict.fromkeys(letter.line for letter in letters))
        try:
            _shut_out(lines)
            letters = [letter for letter in letters if not letter.line.closed]
            replies = answer_together([Asked(own.line.prescription, own.text, own.line.kept) for own in letters])
        except Exception as error:
            connection.close()  # the thread keeps its connection, so a broken one must go
            outage = isinstance(error, OperationalError | InterfaceError)
            if outage and not again:  # the database may only have been restarted, or have ended a deadlock
                return self._outcomes(letters, again=True)
            if len(lines) > 1 and not outage:  # one sender's fault must cost no other
                parts = ([letter for letter in letters if letter.line is line] for line in lines)
                return [outcome for part in parts for outcome in self._outcomes(part, again=True)]
            _log.exception("%s messages could not be stored. Their senders will try again.", len(letters))
            for line in lines:
                line.closed = True
            return [(line, _CLOSE_TRY_AGAIN) for line in lines]
        _count(letters, replies)
        return [(letter.line, reply) for letter, reply in zip(letters, replies, strict=True)]


@cache
def desk() -> Desk:
    own = Desk()
    threading.Thread(target=own.run, name="desk", daemon=True).start()
    return own


def _shut_out(lines: Sequence[Line]) -> None:
    """Closes those that may no longer send."""
    doubtful, now = changed([line.permit for line in lines]) if lines else set(), time.monotonic()
    for place, line in enumerate(lines):
        if place in doubtful or now > line.in_full_at:
            permit = line.check()
            line.permit, line.in_full_at = permit or line.permit, now + random.uniform(*_IN_FULL_EVERY_S)
            if permit is None:
                line.closed = True
                _deliver([(line, CLOSE_FORBIDDEN)])
        line.checked_at = now


def _deliver(outcomes: list[tuple[Line, Outcome]]) -> None:
    """With one call on the event loop, since each wakes it."""

    def hand_over() -> None:
        for line, outcome in outcomes:
            line.deliver(outcome)

    if outcomes and not (loop := outcomes[0][0].loop).is_closed():
        loop.call_soon_threadsafe(hand_over)


def _count(letters: Sequence[_Letter], replies: Sequence[Reply]) -> None:
    now = time.monotonic()
    for letter in letters:
        _metrics.ANSWER_SECONDS.observe(now - letter.read_at)
    kinds = (
        "refused" if isinstance(own, ErrorMessage) else "repeat" if own.result.repeat else "stored" for own in replies
    )
    for kind, count in Counter(kinds).items():
        _metrics.MESSAGES.labels(kind).inc(count)
