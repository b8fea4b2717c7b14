"""What both sockets share: who may connect, and closing once they no longer may."""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from channels.generic.websocket import AsyncWebsocketConsumer
from django.contrib.auth import get_user
from django.db import DatabaseError, InterfaceError, connection
from django.http import HttpRequest

from situa.accounts.models import Token, User
from situa.audit.models import FOLDED_WITHIN, Entry
from situa.scenarios.models import Prescription
from situa.signin._origin import is_own_page
from situa_client._messages import CLOSE_FORBIDDEN

_log = logging.getLogger(__name__)
_Value = TypeVar("_Value")
# Channels runs all consumers' synchronous work on one thread, where one slow call would stall every socket.
_EXECUTOR = ThreadPoolExecutor(4, "socket")
_RECHECK_S = 3.0
# The standard code for "try again later". The client reconnects, and sends again what is unanswered.
_CLOSE_TRY_AGAIN = 1013


class _Forbidden(Exception):
    pass


class PrescriptionSocket(AsyncWebsocketConsumer):
    """Every piece of work goes through `guarded`, which checks the right to it afresh."""

    channel_layer_alias = None  # the process listens for all, so no socket depends on Redis
    _timer: asyncio.Task[None] | None = None
    _noted_at: float | None = None
    _accepted = _closed = False

    def allows(self, user: User, prescription: Prescription) -> bool:
        """Anything required beyond being able to see the prescription."""
        return True

    def note(self, user: User, prescription: Prescription) -> None:
        """Writes to the audit log. A socket that stays open is noted again, as a page that polls would be."""
        if self._noted_at is None or time.monotonic() - self._noted_at > FOLDED_WITHIN.total_seconds():
            Entry.record(user, [prescription.patient_id], "your live results")
            self._noted_at = time.monotonic()

    async def opened(self) -> None:
        """Called before the connection is accepted."""

    async def tick(self) -> None:
        await self.guarded(lambda prescription: None)

    async def connect(self) -> None:
        self.prescription_id = int(self.scope["url_route"]["kwargs"]["prescription"])
        self._headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in self.scope["headers"]}
        if await self.guarded(lambda prescription: True):
            await self.opened()
            await self.accept()
            self._timer = asyncio.create_task(self._keep_ticking())

    async def accept(self) -> None:
        if not (self._accepted or self._closed):
            self._accepted = True
            await super().accept()

    async def disconnect(self, code: int) -> None:
        self._closed = True
        if self._timer:
            self._timer.cancel()

    async def guarded(self, work: Callable[[Prescription], _Value]) -> _Value | None:
        """The result of `work`, run off the event loop. None, and a closed socket, if it may not or cannot be done."""
        if self._closed:
            return None
        try:
            return await asyncio.get_running_loop().run_in_executor(_EXECUTOR, self._if_allowed, work)
        except _Forbidden:
            code = CLOSE_FORBIDDEN
        except (DatabaseError, InterfaceError):
            _log.exception("The database failed while serving a socket")
            code = _CLOSE_TRY_AGAIN
            await self.accept()  # closing any sooner is a 403, and clients do not come back after that
        await self.shut(code)
        return None

    async def shut(self, code: int) -> None:
        if not self._closed:
            self._closed = True
            await self.close(code)

    async def _keep_ticking(self) -> None:
        while not self._closed:
            await self.tick()
            await asyncio.sleep(_RECHECK_S)

    def _if_allowed(self, work: Callable[[Prescription], _Value]) -> _Value:
        try:
            user = self._user()
            visible = Prescription.objects.visible_to(user) if user else Prescription.objects.none()
            prescription = visible.select_related("patient").filter(pk=self.prescription_id).first()
            if not (user and prescription and self.allows(user, prescription)):
                raise _Forbidden
            if user.service:  # on any socket: one that sends windows is told their results
                self.note(user, prescription)
            return work(prescription)
        except (DatabaseError, InterfaceError):
            connection.close()  # the thread keeps its connection, so a broken one must go
            raise

    def _user(self) -> User | None:
        if "authorization" in self._headers:
            token = Token.from_header(self._headers["authorization"])
            return token.user if token else None
        if not is_own_page(self.scope.get("scheme", "ws"), self._headers):
            return None
        request = HttpRequest()
        session = self.scope["session"]
        request.session = session.__class__(session.session_key)  # read again, so that signing out counts
        user = get_user(request)
        return user if isinstance(user, User) else None
