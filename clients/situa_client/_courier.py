"""Carries spooled messages over the stream socket, in order, through any number of outages."""

import json
import logging
import random
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from http import HTTPStatus
from typing import Protocol

from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.sync.client import ClientConnection, connect

from situa_client._client import Client
from situa_client._errors import NoAccess, ServerError
from situa_client._messages import CLOSE_FORBIDDEN, ENDED, ErrorMessage, PolicyMessage, ResultMessage
from situa_client._spool import Spool

_log = logging.getLogger(__name__)
# Enough messages in flight to hide the round trip.
_MAX_UNANSWERED = 16
# How long a silent line is given. It grows with each time-out, or a slow server would be sent the same for ever.
_LEAST_PATIENCE_S, _MOST_PATIENCE_S = 40.0, 900.0
_LOOK_EVERY_S = 0.2
# A wait is any time up to these, so that the clients of a server that restarts do not all come back at once.
_RETRY_S = (0.5, 1, 2, 4, 8)
# Clocks that nobody sets drift by a minute or two, which does no harm.
_CLOCK_TOLERANCE_S = 180


class Recipient(Protocol):
    """Told, in the courier's thread, how things go."""

    def connection(self, up: bool) -> None: ...

    def answered(self, spool: Spool, result: ResultMessage, policy: PolicyMessage | None) -> None: ...

    def refused(self, spool: Spool, refusal: ErrorMessage) -> None:
        """One message is at fault, and has been set aside."""

    def blocked(self, spool: Spool, error: Exception) -> None:
        """Nothing more of this spool can be sent. What it holds stays."""


class Courier:
    def __init__(
        self,
        client: Client,
        earlier: Sequence[Spool],
        growing: Spool | None,
        recipient: Recipient,
        clock: Callable[[], float] = time.time,
    ) -> None:
        """Each spool is emptied in turn. Call `nudge` when `growing` has grown."""
        self._client, self._growing, self._recipient = client, growing, recipient
        self._spools = [*earlier, growing] if growing else earlier
        self._nudged, self._stopping = threading.Event(), threading.Event()
        self._failures, self._patience_s = 0, _LEAST_PATIENCE_S
        self._turned_away = False  # at the last try, by a server that was otherwise well
        self._clock, self._clock_is_wrong = clock, False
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
            with connect(
                url,
                additional_headers=headers,
                compression=None,
                open_timeout=self._patience_s / 4,
                ping_timeout=None,  # a server that is slowing us down reads no pings either
                close_timeout=1,
            ) as socket:
                self._turned_away = False
                self._recipient.connection(True)
                self._carry(spool, socket)
        except BrokenPipeError:  # the socket's own are wrapped, so this is whoever reads the results
            raise
        except (OSError, WebSocketException) as error:
            if self._is_shut_out(error):
                raise ServerError(
                    f"The server refused the stream of prescription {spool.label.prescription}: "
                    "the sign-in was revoked, or the prescription has ended."
                ) from None
            if isinstance(error, TimeoutError):
                self._patience_s = min(2 * self._patience_s, _MOST_PATIENCE_S)
            self._recipient.connection(False)
            self._stopping.wait(random.uniform(0, _RETRY_S[min(self._failures, len(_RETRY_S) - 1)]))
            self._failures += 1

    def _carry(self, spool: Spool, socket: ClientConnection) -> None:
        unanswered: deque[tuple[int, float]] = deque()  # each with when it was sent
        policy, last_sent, silent_s = None, 0, 0.0
        while not self._done(spool):
            self._nudged.clear()
            for letter in spool.after(last_sent, _MAX_UNANSWERED - len(unanswered)):
                unanswered.append((last_sent := letter.id, self._clock()))
                with suppress(ConnectionClosed):  # answers may still wait to be read, and then reading raises it
                    socket.send(letter.text)
            if not unanswered:
                if not self._nudged.wait(_LOOK_EVERY_S) and socket.close_code is not None:
                    socket.recv(0)  # raises why it was closed
                continue
            try:
                answer = json.loads(socket.recv(_LOOK_EVERY_S))
            except TimeoutError:
                if (silent_s := silent_s + _LOOK_EVERY_S) > self._patience_s:
                    raise
                continue
            # It shrinks again as answers come sooner, so that a dead line is soon noticed.
            self._patience_s = min(max(_LEAST_PATIENCE_S, 2 * silent_s, self._patience_s / 1.1), _MOST_PATIENCE_S)
            silent_s = 0.0
            match answer["type"]:  # other kinds, from a later server, are passed over
                case "policy":
                    policy = PolicyMessage.model_validate(answer)
                case "result":
                    self._failures = 0
                    result, (letter_id, sent_at) = ResultMessage.model_validate(answer), unanswered.popleft()
                    spool.answered(letter_id)
                    if not result.repeat:
                        self._compare_clocks(sent_at, result.received_at.timestamp())
                    self._recipient.answered(spool, result, policy)
                case "error":
                    if (refusal := ErrorMessage.model_validate(answer)).code == ENDED:
                        spool.set_rest_aside(refusal.message)  # they are later still
                        raise ServerError(f"{refusal.message} `situa spool --discard` deletes it from this machine.")
                    if refusal.code != "invalid":
                        raise ServerError(f"The server cannot answer: {refusal.message}")
                    spool.set_aside(unanswered.popleft()[0], refusal.message)
                    self._recipient.refused(spool, refusal)

    def _compare_clocks(self, sent_at: float, received_at: float) -> None:
        """A message is received between its sending and its answer, however slow the server is."""
        ahead_s = min(max(received_at, sent_at), self._clock()) - received_at
        was_wrong, self._clock_is_wrong = self._clock_is_wrong, abs(ahead_s) > _CLOCK_TOLERANCE_S
        if self._clock_is_wrong and not was_wrong:
            _log.warning(
                "This machine's clock is %d h %02d min %s the server's, so activities are filed under the wrong time. "
                "Monitoring goes on. Set the clock, then start monitoring again.",
                *divmod(round(abs(ahead_s) / 60), 60),
                "ahead of" if ahead_s > 0 else "behind",
            )

    def _is_shut_out(self, error: Exception) -> bool:
        before, self._turned_away = self._turned_away, False
        if not (isinstance(error, InvalidStatus) and _is_refusal(error)):
            return _is_refusal(error)
        # A server whose database is away may say 403 too. To believe it would end the monitoring for good.
        try:
            self._client.request("GET", "users/me/")
        except NoAccess:
            return True
        except ServerError as answer:
            if not answer.status or answer.status >= HTTPStatus.TOO_MANY_REQUESTS:
                return False
        self._turned_away = True
        return before


def _is_refusal(error: Exception) -> bool:
    if isinstance(error, InvalidStatus):
        return error.response.status_code == HTTPStatus.FORBIDDEN
    return isinstance(error, ConnectionClosed) and error.rcvd is not None and error.rcvd.code == CLOSE_FORBIDDEN
