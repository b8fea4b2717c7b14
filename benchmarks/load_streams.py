"""The load generator: many stream sockets on one event loop, at a small cost for each window."""

import asyncio
import json
import math
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import NamedTuple

from websockets.client import ClientProtocol
from websockets.frames import Frame as SocketFrame
from websockets.frames import Opcode
from websockets.uri import parse_uri

from situa_client._courier import _MAX_UNANSWERED

WINDOW_S = 4
WINDOWS_PER_DAY = 86_400 // WINDOW_S
_RETRY_S = 0.5
_LOOK_EVERY_S = 0.02
# A wait for answers ends once none has come for this long. The first may wait for kernels to compile.
_PATIENCE_S = 90
_LONGEST_WAIT_S = 600
_CONNECTS_PER_S, _CONNECTING_AT_ONCE = 200, 8


class Frame(NamedTuple):
    tail: bytes  # the message's JSON after `stream`, `seq` and `start`
    context: str  # what is true of it
    activity: str


@dataclass
class Tally:
    """Of the windows that fell due in one stretch, whenever they were answered."""

    due: int = 0
    latencies_s: list[float] = field(default_factory=list)

    @property
    def waiting(self) -> int:
        return self.due - len(self.latencies_s)

    def percentile_s(self, percent: float) -> float:
        """A window that was never answered counts as endless."""
        ranked = sorted(self.latencies_s) + [math.inf] * self.waiting
        return ranked[math.ceil(len(ranked) * percent / 100) - 1] if ranked else math.nan

    async def drained(self) -> None:
        began = moved = time.monotonic()
        while (before := self.waiting) and time.monotonic() < min(moved + _PATIENCE_S, began + _LONGEST_WAIT_S):
            await asyncio.sleep(_LOOK_EVERY_S)
            moved = time.monotonic() if self.waiting < before else moved


class _Window(NamedTuple):
    seq: int
    start_unix_s: float
    frame: Frame
    due_at: float
    tally: Tally


class Stream(asyncio.Protocol):
    """One client. Like the real one, it keeps few messages in flight, and after a break sends the unanswered again."""

    def __init__(self, url: str, token: str, name: str, place: int, *, echoed: bool = False) -> None:
        """`place` is where in its frames it begins. An `echoed` stream does not read its answers."""
        self.name, self.frames = name, list[Frame]()
        self.count = 0  # of the windows that have fallen due
        self.outcomes: Counter[str] = Counter()
        self._uri, self._token, self._place, self._echoed = parse_uri(url), token, place, echoed
        self._unsent: deque[_Window] = deque()
        self._unanswered: deque[_Window] = deque()
        self._next_start_s, self._open, self._closing = 0.0, False, False
        self._highest_sent = -1
        self._transport: asyncio.Transport | None = None

    @property
    def held(self) -> int:
        """The windows that it has not been able to send yet."""
        return len(self._unsent)

    def offer(self, tally: Tally, due_at: float, start_unix_s: float | None = None) -> None:
        """Each window follows on from the last, unless the stream has been silent."""
        if start_unix_s is None:
            just_ended = time.time() - WINDOW_S
            start_unix_s = self._next_start_s if self._next_start_s > just_ended - WINDOW_S else just_ended
        frame = self.frames[(self._place + self.count) % len(self.frames)]
        self._unsent.append(_Window(self.count, start_unix_s, frame, due_at, tally))
        self._next_start_s = start_unix_s + WINDOW_S
        self.count += 1
        tally.due += 1
        self._send()

    def withdraw(self) -> None:
        """Takes back what has never been sent."""
        while self._unsent and self._unsent[-1].seq > self._highest_sent:
            self._unsent.pop().tally.due -= 1
            self.count -= 1

    def connect(self) -> None:
        async def keep_trying() -> None:
            while not self._closing:
                try:
                    await asyncio.get_running_loop().create_connection(lambda: self, self._uri.host, self._uri.port)
                    return
                except OSError:
                    await asyncio.sleep(_RETRY_S)

        self._connecting = asyncio.create_task(keep_trying())

    def close(self) -> None:
        self._closing = True
        if self._transport:
            self._transport.abort()

    def connection_made(self, transport: asyncio.Transport) -> None:
        self._transport, self._socket = transport, ClientProtocol(self._uri)  # it asks for no compression
        request = self._socket.connect()
        request.headers["Authorization"] = f"Bearer {self._token}"
        self._socket.send_request(request)
        self._send()

    def connection_lost(self, error: Exception | None) -> None:
        self._transport, self._open = None, False
        self._unsent.extendleft(reversed(self._unanswered))
        self._unanswered.clear()
        if not self._closing:
            self.outcomes["broken connections"] += 1
            asyncio.get_running_loop().call_later(_RETRY_S, self.connect)

    def data_received(self, data: bytes) -> None:
        self._socket.receive_data(data)
        for event in self._socket.events_received():
            if not isinstance(event, SocketFrame):
                self._open = self._socket.handshake_exc is None
            elif event.opcode is Opcode.TEXT:
                self._read(event.data)
        if self._socket.handshake_exc or self._socket.close_expected():
            self._open = False
            self._transport.abort()
        else:
            self._send()

    def _send(self) -> None:
        while self._open and self._unsent and len(self._unanswered) < _MAX_UNANSWERED:
            self._unanswered.append(window := self._unsent.popleft())
            self._highest_sent = max(self._highest_sent, window.seq)
            start = datetime.fromtimestamp(window.start_unix_s, UTC).isoformat()
            head = f'{{"stream":"{self.name}","seq":{window.seq},"start":"{start}",'
            self._socket.send_text(head.encode() + window.frame.tail)
        if self._transport and (data := self._socket.data_to_send()):
            self._transport.write(b"".join(data))

    def _read(self, text: bytes) -> None:
        answer = None if self._echoed else json.loads(text)
        if answer and answer["type"] not in ("result", "error"):
            return
        window = self._unanswered.popleft()
        window.tally.latencies_s.append(time.monotonic() - window.due_at)
        if answer is None:
            return
        if answer["type"] == "error":
            self.outcomes[f"refused: {answer['message']}"] += 1
        elif (answer["stream"], answer["seq"]) == (self.name, window.seq):
            self.outcomes["answered"] += 1
            self.outcomes["right activity"] += answer["activity"] == window.frame.activity
            self.outcomes["right context"] += answer["context"] == window.frame.context


async def open_all(streams: Sequence[Stream]) -> Tally:
    """Connects a few at a time, each with its first window, which makes the server load its model."""
    tally, deadline = Tally(), time.monotonic() + _LONGEST_WAIT_S
    for stream in streams:
        await _until(lambda: tally.waiting < _CONNECTING_AT_ONCE, min(deadline, time.monotonic() + _PATIENCE_S))
        stream.connect()
        stream.offer(tally, time.monotonic())
        await asyncio.sleep(1 / _CONNECTS_PER_S)
    await _until(lambda: not tally.waiting, time.monotonic() + _PATIENCE_S)
    return tally


async def _until(condition: Callable[[], bool], deadline: float) -> None:
    while not condition():
        if time.monotonic() > deadline:
            raise SystemExit("The server did not answer the first windows in time.")
        await asyncio.sleep(_LOOK_EVERY_S)


async def pace(streams: Sequence[Stream], seconds: float, tally: Tally, speed: float = 1) -> None:
    """An open loop: windows fall due evenly, `speed` times as fast as in life, whether or not any is answered.

    It sends whole rounds, so that the next stretch finds every stream in phase.
    """
    began, gap_s = time.monotonic(), WINDOW_S / speed / len(streams)
    total = len(streams) * math.ceil(seconds * speed / WINDOW_S)
    for number in range(total):
        due_at = began + number * gap_s
        if (early_s := due_at - time.monotonic()) > 0 or number % 50 == 0:  # even when late, it reads answers
            await asyncio.sleep(early_s)
        streams[number % len(streams)].offer(tally, due_at)
    await asyncio.sleep(began + total * gap_s - time.monotonic())
