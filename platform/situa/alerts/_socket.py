"""The socket on which staff hear that their alerts have changed."""

import asyncio
import json
from collections.abc import Callable
from typing import Any, TypeVar

from django.db import DatabaseError, InterfaceError, connection

from situa.alerts._summary import summary_for
from situa.monitoring._socket import PrescriptionSocket, _Forbidden

_Value = TypeVar("_Value")


class AlertSocket(PrescriptionSocket):
    """Guarded like the others, but its work is given the user. It reads the database, so no process can be missed."""

    async def connect(self) -> None:
        self._headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in self.scope["headers"]}
        if await self.guarded(lambda user: True):
            await self.accept()
            self._timer = asyncio.create_task(self._keep_ticking())

    async def tick(self) -> None:
        """Sent even if nothing has changed, so that a page can tell a quiet ward from a dead connection."""
        work: Callable[[Any], dict[str, Any]] = summary_for
        if summary := await self.guarded(work):
            await self.send(json.dumps(summary))

    def _if_allowed(self, work: Callable[[Any], _Value]) -> _Value:
        try:
            if (user := self._user()) is None or user.is_patient:
                raise _Forbidden
            return work(user)
        except (DatabaseError, InterfaceError):
            connection.close()
            raise
