"""The socket on which a patient sends windows."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from django.db import connection

from situa.accounts.models import Token, User
from situa.monitoring._desk import Line, Outcome, desk
from situa.monitoring._passes import Pass
from situa.monitoring._socket import PrescriptionSocket, _Forbidden
from situa.monitoring._watchers import use_this_loop
from situa.scenarios.models import Prescription
from situa.training._trained import loaded
from situa_client._messages import CLOSE_FORBIDDEN, ENDED, ErrorMessage, PolicyMessage

# With this many messages unanswered, or this many bytes of them, a socket is not read. TCP then slows its sender.
_MOST_UNANSWERED, _MOST_UNANSWERED_BYTES = 16, 2**19
# One thread, so that a crowd that connects at once leaves the desk its share of the interpreter.
_LOADER = ThreadPoolExecutor(1, "models")

_Event = dict[str, Any]


class StreamSocket(PrescriptionSocket):
    """It reads for itself: Channels' dispatch would visit a shared thread at every message."""

    _policy: PolicyMessage | None = None  # the last that this connection was told

    def allows(self, user: User, prescription: Prescription) -> bool:
        self._sender, self._prescription = user, prescription
        # One that has ended still takes what was recorded in time, and has waited in a spool.
        return user.may_send_for(prescription.patient_id) and bool(prescription.model_id or not prescription.ended_at)

    async def __call__(
        self, scope: _Event, receive: Callable[[], Awaitable[_Event]], send: Callable[[_Event], Awaitable[None]]
    ) -> None:
        self.scope, self.base_send = scope, send
        self._outcomes: asyncio.Queue[Outcome] = asyncio.Queue()
        self._sizes: deque[int] = deque()  # of the unanswered messages
        self._room = asyncio.Event()
        await receive()
        await self.connect()
        if self._closed:
            return
        use_this_loop()
        loop = asyncio.get_running_loop()
        line = Line(self._prescription, self._permit, self._checked_again, self._outcomes.put_nowait, loop)
        desk().open(line)
        try:
            await loop.run_in_executor(_LOADER, _load_model, line.prescription)
            await self._read(line, receive)
        finally:
            desk().close(line)
            await self.disconnect(1000)

    async def _read(self, line: Line, receive: Callable[[], Awaitable[_Event]]) -> None:
        while (event := await receive())["type"] == "websocket.receive":
            if self._closed:
                continue
            self._sizes.append(len(event.get("text") or ""))
            desk().put(line, event.get("text"))
            while not self._closed and self._is_full():
                self._room.clear()
                await self._room.wait()

    def _is_full(self) -> bool:
        return len(self._sizes) >= _MOST_UNANSWERED or sum(self._sizes) >= _MOST_UNANSWERED_BYTES

    async def _keep_ticking(self) -> None:
        """The desk looks at the right to send, so all that is left is to pass on what it says."""
        try:
            with suppress(OSError, RuntimeError):  # the client has gone
                while not self._closed:
                    await self._pass_on(await self._outcomes.get())
        finally:
            self._closed = True
            self._room.set()

    async def _pass_on(self, outcome: Outcome) -> None:
        if isinstance(outcome, int):
            return await self.shut(outcome)
        if isinstance(outcome, ErrorMessage):
            await self.send(outcome.model_dump_json())
            if outcome.code == ENDED:
                await self.shut(CLOSE_FORBIDDEN)
        else:
            if outcome.policy != self._policy:
                self._policy = outcome.policy
                await self.send(outcome.policy.model_dump_json())
            await self.send(outcome.result.model_dump_json())
        self._sizes.popleft()
        self._room.set()

    def _if_allowed(self, work: Callable[[Prescription], Any]) -> Any:
        def noting(prescription: Prescription) -> Any:
            header, sender = self._headers.get("authorization"), self._sender
            token = Token.objects.in_header(header).values_list("pk", flat=True).first() if header else None
            session = "" if header else self.scope["session"].session_key
            self._permit = Pass(
                prescription.pk, prescription.patient_id, sender.pk, sender.password, token or 0, session
            )
            return work(prescription)

        return super()._if_allowed(noting)

    def _checked_again(self) -> Pass | None:
        try:
            self._if_allowed(lambda prescription: None)
        except _Forbidden:
            return None
        return self._permit


def _load_model(prescription: Prescription) -> None:
    """Ahead of its first window, so that the desk does not keep others waiting. If it fails, the desk says why."""
    try:
        if prescription.model_id:
            loaded(prescription, prescription.model_id)
    except Exception:
        connection.close()
