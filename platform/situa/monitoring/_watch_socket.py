"""The socket on which anyone who may see a prescription follows its results."""

import asyncio
from typing import Any
from urllib.parse import parse_qs

from django.db.models import Max

from situa.accounts.models import User
from situa.monitoring._socket import PrescriptionSocket, watchers_of
from situa.scenarios.models import Prescription
from situa_client._messages import ErrorMessage, ResultMessage

_RESULTS_AT_ONCE = 500


class WatchSocket(PrescriptionSocket):
    """The channel layer may drop messages, so it only says "look now". Results always come from the database."""

    def allows(self, user: User, prescription: Prescription) -> bool:
        """Only once it is in the audit log."""
        self.note(user, prescription)
        return True

    async def opened(self) -> None:
        self._sending = asyncio.Lock()
        after = parse_qs(self.scope["query_string"].decode("latin-1")).get("after", [""])[0]
        self._after = int(after) if after.isascii() and after.isdigit() and len(after) < 19 else None
        if self._after is None:
            self._after = await self.guarded(lambda own: own.results.aggregate(id=Max("id", default=0))["id"])
        await self._join()

    async def disconnect(self, code: int) -> None:
        await super().disconnect(code)
        await self.channel_layer.group_discard(watchers_of(self.prescription_id), self.channel_name)

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        refusal = ErrorMessage(code="invalid", message="This socket only sends. Send windows to …/stream/.")
        await self.send(refusal.model_dump_json())

    async def tick(self) -> None:
        await self.results_stored()
        await self._join()  # membership lapses unless it is renewed

    async def results_stored(self, event: dict[str, Any] | None = None) -> None:
        async with self._sending:
            while results := await self.guarded(self._unsent):
                for result in results:
                    await self.send(result.model_dump_json())
                self._after = results[-1].id
                if len(results) < _RESULTS_AT_ONCE:
                    return

    async def _join(self) -> None:
        await self.channel_layer.group_add(watchers_of(self.prescription_id), self.channel_name)

    def _unsent(self, prescription: Prescription) -> list[ResultMessage]:
        unsent = prescription.results.filter(id__gt=self._after or 0).select_related("stream")
        unsent = unsent.defer("stream__state", "features")
        return [result.message() for result in unsent.order_by("id")[:_RESULTS_AT_ONCE]]
