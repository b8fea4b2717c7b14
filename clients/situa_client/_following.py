"""Follows a prescription's results over the watch socket, through any number of outages."""

import json
import random
import time
from contextlib import ExitStack
from typing import Self

from websockets.exceptions import WebSocketException
from websockets.sync.client import ClientConnection, connect

from situa_client._client import Client
from situa_client._courier import _RETRY_S, _is_refusal
from situa_client._errors import NoAccess, Unreachable
from situa_client._messages import ResultMessage


class Following:
    """Each result once, in the order stored. It listens from the moment that it is made."""

    def __init__(self, client: Client, prescription: int, after: int, idle_s: float | None) -> None:
        self.last_id = after  # keep it, and give it as `after` to carry on in another run
        self._client, self._prescription, self._idle_s = client, prescription, idle_s
        self._open, self._closed = ExitStack(), False
        self._socket: ClientConnection | None = None
        try:
            self._connected()
        except (OSError, WebSocketException) as error:
            self._lost(error)
            raise self._unreachable() from None

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> ResultMessage:
        deadline, failures = None if self._idle_s is None else time.monotonic() + self._idle_s, 0
        while not self._closed:
            try:
                if result := self._received(self._socket or self._connected()):
                    return result
            except (OSError, WebSocketException) as error:
                if self._closed:
                    break
                self._lost(error)
                if deadline is not None and time.monotonic() > deadline:  # silence would pass for "nothing new"
                    raise self._unreachable() from None
                time.sleep(random.uniform(0, _RETRY_S[min(failures, len(_RETRY_S) - 1)]))
                failures += 1
        raise StopIteration

    def close(self) -> None:
        """It may be called from another thread, and ends the loop there."""
        self._closed = True
        self._open.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _received(self, socket: ClientConnection) -> ResultMessage | None:
        """None once it is closed, as it is after `idle_s` of silence."""
        while not self._closed:
            try:
                message = json.loads(socket.recv(self._idle_s))
            except TimeoutError:
                break
            if message["type"] == "result":
                result = ResultMessage.model_validate(message)
                self.last_id = result.id
                return result
        self.close()
        return None

    def _connected(self) -> ClientConnection:
        url = f"ws{self._client.url.removeprefix('http')}/ws/v1/prescriptions/{self._prescription}/watch/"
        url += f"?after={self.last_id}"
        headers = {"Authorization": f"Bearer {self._client.token}"}
        self._socket = self._open.enter_context(connect(url, additional_headers=headers, close_timeout=1))
        return self._socket

    def _lost(self, error: Exception) -> None:
        self._socket = None
        self._open.close()
        if _is_refusal(error):
            self._closed = True
            raise NoAccess(
                f"This token may not follow prescription {self._prescription}: it was revoked or has expired, "
                "or the prescription is not among those that it sees."
            ) from None

    def _unreachable(self) -> Unreachable:
        return Unreachable(f"Cannot reach {self._client.url}'s sockets. Check the address, and that the server runs.")
