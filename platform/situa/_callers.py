"""Finds whose a request is from its headers alone, so that it can be counted or refused before its body is read."""

import asyncio
import hashlib
import re
import time
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from typing import Any, NamedTuple

from django.conf import settings
from django.contrib.auth import SESSION_KEY
from django.db import connection
from django.http.cookie import parse_cookie

from situa.accounts.models import Token, User
from situa.intake.models import PushUrl

_PUSH = re.compile(r"/api/v1/push/([^/]+)")
# Only for counting. Whether a request is allowed is decided afresh each time, by its view.
_REMEMBERED_S = 60
_MOST_REMEMBERED = 50_000
# Whoever cares for this many more patients gets another allowance: a gateway sends for a whole ward.
_PATIENTS_PER_SHARE = 50
_EXECUTOR = ThreadPoolExecutor(2, "caller")


class Caller(NamedTuple):
    key: int | str  # a user's id, or else an address
    shares: int = 1

    @property
    def signed_in(self) -> bool:
        return isinstance(self.key, int)

    @classmethod
    def of(cls, user_id: int) -> "Caller":
        patients = User.carers.through.objects.filter(to_user=user_id).count()
        return cls(user_id, 1 + patients // _PATIENTS_PER_SHARE)


_remembered: dict[bytes, tuple[float, Caller]] = {}


async def caller_of(scope: dict[str, Any], *, afresh: bool = False) -> Caller:
    """A made-up token counts against its address, so that changing it gains nothing."""
    headers, push = dict(scope["headers"]), _PUSH.match(scope["path"])
    session = parse_cookie(headers.get(b"cookie", b"").decode("latin-1")).get(settings.SESSION_COOKIE_NAME, "")
    shown = push[1] if push else "", headers.get(b"authorization", b"").decode("latin-1"), session
    stranger = Caller(str((scope.get("client") or [""])[0]))
    if not any(shown):
        return stranger
    digest = hashlib.sha256(ascii(shown).encode()).digest()
    until, caller = _remembered.get(digest, (0.0, stranger))
    if afresh or time.monotonic() > until:
        if not (found := await asyncio.get_running_loop().run_in_executor(_EXECUTOR, _looked_up, *shown)):
            return stranger
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        _remembered[digest] = time.monotonic() + _REMEMBERED_S, (caller := found)
    return caller


def _looked_up(push_secret: str, authorization: str, session: str) -> Caller | None:
    try:
        if push_secret:
            url = PushUrl.with_secret(push_secret)
            user_id = url.prescription.patient_id if url else None
        elif authorization:
            user_id = Token.objects.in_header(authorization).usable().values_list("user", flat=True).first()
        else:
            store = import_module(settings.SESSION_ENGINE).SessionStore
            user_id = store(session).get(SESSION_KEY) if session.isalnum() else None
        return Caller.of(int(user_id)) if user_id else None
    finally:
        connection.close()
