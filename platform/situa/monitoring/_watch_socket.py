"""The socket on which anyone who may see a prescription follows its results."""

import asyncio
from contextlib import suppress
from urllib.parse import parse_qs

from django.db.models import Max

from situa.accounts.models import User
from situa.monitoring._socket import _RECHECK_S, PrescriptionSocket
from situa.monitoring._watchers import notices_of
from situa.scenarios.models import Prescription
from situa_client._messages import ErrorMessage, ResultMessage

_RESULTS_AT_ONCE = 500


class WatchSocket(PrescriptionSocket):
    def allows(self, user: User, prescription: Prescription) -> bool:
        """Only once it is in the audit log."""
        self.note(user, prescription)
        return True

    async def opened(self) -> None:
        after = parse_qs(self.scope["query_string"].decode("latin-1")).get("after", [""])[0]
        self._after = int(after) if after.isascii() and after.isdigit() and len(after) < 19 else None
        if self._after is None:
            self._after = await self.guarded(lambda own: own.results.aggregate(id=Max("id", default=0))["id"])

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        refusal = ErrorMessage(code="invalid", message="This socket only sends. Send windows to …/stream/.")
        await self.send(refusal.model_dump_json())

    async def _keep_ticking(self) -> None:
        with notices_of(self.prescription_id) as stored:
            while not self._closed:
                stored.clear()
                results = await self.guarded(self._unsent) or []
                for result in results:
                    await self.send(result.model_dump_json())
                    self._after = result.id
                if len(results) < _RESULTS_AT_ONCE:
                    with suppress(TimeoutError):
                        await asyncio.wait_for(stored.wait(), _RECHECK_S)

    def _unsent(self, prescription: Prescription) -> list[ResultMessage]:
        unsent = prescription.results.filter(id__gt=self._after or 0).select_related("stream")
        unsent = unsent.defer("stream__state", "features")
        return [result.message() for result in unsent.order_by("id")[:_RESULTS_AT_ONCE]]
