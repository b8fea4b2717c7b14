"""The socket on which someone uses a library. It shows them only what is shared and what is their own."""

import asyncio
import json
from collections.abc import Callable
from typing import Any, TypeVar

from django.db import DatabaseError, InterfaceError, connection
from rest_framework import exceptions, serializers

from situa._callers import Caller
from situa._rates import spend
from situa._rest import error_response, limited_json
from situa.accounts.models import User
from situa.gestures import _asking as asking
from situa.gestures.models import Library
from situa.monitoring._socket import PrescriptionSocket, _Forbidden
from situa_sensors import InputError

_Value = TypeVar("_Value")
_CODES = {400: "invalid", 403: "forbidden", 404: "not_found", 429: "too_many"}


class _Named(serializers.Serializer[Any]):
    recognition = serializers.IntegerField(min_value=0, max_value=2**63 - 1)


def _feedback(library: Library, user: User, message: dict[str, Any]) -> dict[str, Any]:
    own = library.recognitions.filter(owner=user, pk=asking.valid(_Named, message)["recognition"]).first()
    if own is None:
        raise exceptions.NotFound("You have no such recognition in this library. Only the newest are kept.")
    return asking.feedback(own, user, message)


# For each type of message, its work and the type of its answer.
_TYPES: dict[str, tuple[Callable[[Library, User, Any], dict[str, Any]], str]] = {
    "add": (asking.add, "added"),
    "recognise": (asking.recognise, "recognised"),
    "feedback": (_feedback, "recognition"),
}


def _parsed(text: str | None) -> dict[str, Any]:
    try:
        message = limited_json(text or "", lambda: json.loads(text or ""))
    except ValueError:
        message = None
    if not isinstance(message, dict):
        raise InputError("Send one JSON object in a text frame.")
    return message


def _answer(library: Library, user: User, text: str | None) -> dict[str, Any]:
    ref = None
    try:
        message = _parsed(text)
        ref = message["ref"] if isinstance(message.get("ref"), str | int) else None
        if not isinstance(kind := message.get("type"), str) or kind not in _TYPES:
            raise InputError(f"`type` must be one of: {', '.join(_TYPES)}.")
        spend("requests", Caller.of(user.pk))
        work, answered = _TYPES[kind]
        return {"type": answered, "ref": ref, **work(library, user, message)}
    except (InputError, exceptions.APIException) as error:
        refusal: Any = error_response(error, {})
        return {"type": "error", "ref": ref, "code": _CODES[refusal.status_code], "message": refusal.data["detail"]}


class LibrarySocket(PrescriptionSocket):
    """Guarded like the others, but its work is given the library and the user."""

    async def connect(self) -> None:
        self._headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in self.scope["headers"]}
        if await self.guarded(bool):
            await self.accept()
            self._timer = asyncio.create_task(self._keep_ticking())

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        work: Callable[[Any], dict[str, Any]] = lambda allowed: _answer(allowed[0], allowed[1], text_data)  # noqa: E731
        if answer := await self.guarded(work):
            await self.send(json.dumps(answer))

    def _if_allowed(self, work: Callable[[Any], _Value]) -> _Value:
        try:
            user, pk = self._user(), self.scope["url_route"]["kwargs"]["library"]
            # Every message stores something of the user's own, so a service must be one that writes for them.
            if not (
                user
                and user.may_send_for(user.pk)
                and (library := Library.objects.used_for(user).filter(pk=pk).first())
            ):
                raise _Forbidden
            return work((library, user))
        except (DatabaseError, InterfaceError):
            connection.close()
            raise
