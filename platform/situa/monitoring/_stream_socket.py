"""The socket on which a patient sends windows."""

import logging

from situa.accounts.models import User
from situa.monitoring._answering import answer
from situa.monitoring._socket import PrescriptionSocket, watchers_of
from situa.scenarios.models import Prescription
from situa_client._messages import CLOSE_FORBIDDEN, ENDED, ErrorMessage, PolicyMessage

_log = logging.getLogger(__name__)


class StreamSocket(PrescriptionSocket):
    _policy: PolicyMessage | None = None  # the last that this connection was told

    def allows(self, user: User, prescription: Prescription) -> bool:
        # One that has ended still takes what was recorded in time, and has waited in a spool.
        return user.may_send_for(prescription.patient_id) and bool(prescription.model_id or not prescription.ended_at)

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        reply = await self.guarded(lambda prescription: answer(prescription, text_data))
        if reply is None:
            return
        if isinstance(reply, ErrorMessage):
            await self.send(reply.model_dump_json())
            return await self.shut(CLOSE_FORBIDDEN) if reply.code == ENDED else None
        if reply.policy != self._policy:
            self._policy = reply.policy
            await self.send(reply.policy.model_dump_json())
        await self.send(reply.result.model_dump_json())
        if not reply.result.repeat:
            try:
                await self.channel_layer.group_send(watchers_of(self.prescription_id), {"type": "results.stored"})
            except Exception:  # the result is stored, and watchers also look by themselves
                _log.exception("Could not tell watchers of a new result")
