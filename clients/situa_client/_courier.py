"""Carries spooled messages over the stream socket, in order, through any number of outages."""

import json
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from http import HTTPStatus
from typing import Protocol

from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.sync.client import ClientConnection, connect

from situa_client._client import Client
from situa_client._errors import ServerError
from situa_client._messages import CLOSE_FORBIDDEN, ENDED, ErrorMessage, PolicyMessage, ResultMessage
from situa_client._spool import Spool

# Enough messages in flight to hide the round trip.
_MAX_UNANSWERED = 16
# A server's first answer may wait for its kernels to compile.
_ANSWER_TIMEOUT_S = 90
_LOOK_EVERY_S = 0.2
_RETRY_S = (0.2, 0.5, 1, 2, 5)


class Recipient(Protocol):
    """Told, in the courier's thread, how things go."""

    def connection(self, up: bool) -> None: ...

    def answered(self, spool: Spool, result: ResultMessage, policy: PolicyMessage | None) -> None: ...

    def refused(self, spool: Spool, refusal: ErrorMessage) -> None:
        """One message is at fault, and has been set aside."""

    def blocked(self, spool: Spool, error: Exception) -> None:
        """Nothing more of this spool can be sent. What it holds stays."""


class Courier:
    def __init__(self, client: Client, earlier: Sequence[Spool], growing: Spool | None, recipient: Recipient) -> None:
        """Each spool is emptied in turn. Call `nudge` when `growing` has grown."""
        self._client, self._growing, self._recipient = client, growing, recipient
        self._spools = [*earlier, growing] if growing else earlier
        self._nudged, self._stopping = threading.Event(), threading.Event()
        self._failures = 0
        self._thread = threading.Thread(target=self._run, name="courier", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def nudge(self) -> None:
        self._nudged.set()

    def stop(self) -> None:
        self._stopping.set()
        self._nudged.set()
        self._thread.join(2)

    def _run(self) -> None:
        for spool in self._spools:
            try:
                while not self._done(spool):
                    self._try(spool)
            except Exception as error:
                if not self._stopping.is_set():  # else its spool has been closed under it
                    self._recipient.blocked(spool, error)

    def _done(self, spool: Spool) -> bool:
        return self._stopping.is_set() or (spool is not self._growing and not spool.waiting)

    def _try(self, spool: Spool) -> None:
        url = f"ws{self._client.url.removeprefix('http')}/ws/v1/prescriptions/{spool.label.prescription}/stream/"
        headers = {"Authorization": f"Bearer {self._client.token}"}
        try:
            with connect(url, additional_headers=headers, compression=None, close_timeout=1) as socket:
                self._recipient.connection(True)
                self._carry(spool, socket)
        except BrokenPipeError:  # the socket's own are wrapped, so this is whoever reads the results
            raise
        except (OSError, WebSocketException) as error:
            if _is_refusal(error):
                raise ServerError(
                    f"The server refused the stream of prescription {spool.label.prescription}: "
                    "the sign-in was revoked, or the prescription has ended."
                ) from None
            self._recipient.connection(False)
            self._stopping.wait(_RETRY_S[min(self._failures, len(_RETRY_S) - 1)])
            self._failures += 1

    def _carry(self, spool: Spool, socket: ClientConnection) -> None:
        unanswered: deque[int] = deque()
        policy, last_sent, silent_s = None, 0, 0.0
        while not self._done(spool):
            self._nudged.clear()
            for letter in spool.after(last_sent, _MAX_UNANSWERED - len(unanswered)):
                with suppress(ConnectionClosed):  # answers may still wait to be read, and then reading raises it
                    socket.send(letter.text)
                unanswered.append(last_sent := letter.id)
            if not unanswered:
                if not self._nudged.wait(_LOOK_EVERY_S) and socket.close_code is not None:
                    socket.recv(0)  # raises why it was closed
                continue
            try:
                answer, silent_s = json.loads(socket.recv(_LOOK_EVERY_S)), 0.0
            except TimeoutError:
                if (silent_s := silent_s + _LOOK_EVERY_S) > _ANSWER_TIMEOUT_S:
                    raise
                continue
            match answer["type"]:  # other kinds, from a later server, are passed over
                case "policy":
                    policy = PolicyMessage.model_validate(answer)
                case "result":
                    self._failures = 0
                    spool.answered(unanswered.popleft())
                    self._recipient.answered(spool, ResultMessage.model_validate(answer), policy)
                case "error":
                    if (refusal := ErrorMessage.model_validate(answer)).code == ENDED:
                        spool.set_rest_aside(refusal.message)  # they are later still
                        raise ServerError(f"{refusal.message} `situa spool --discard` deletes it from this machine.")
                    if refusal.code != "invalid":
                        raise ServerError(f"The server cannot answer: {refusal.message}")
                    spool.set_aside(unanswered.popleft(), refusal.message)
                    self._recipient.refused(spool, refusal)


def _is_refusal(error: Exception) -> bool:
    if isinstance(error, InvalidStatus):
        return error.response.status_code == HTTPStatus.FORBIDDEN
    return isinstance(error, ConnectionClosed) and error.rcvd is not None and error.rcvd.code == CLOSE_FORBIDDEN
