"""Checks a webhook's signature, as Standard Webhooks defines it."""

import base64
import hmac
import json
import re
import time
from collections.abc import Iterable
from typing import Any, Protocol

from situa_client._errors import BadSignature

# A request that someone has recorded is of no use to them after this. Each retry is signed afresh.
_TOLERANCE_S = 300
_HEADERS = ("webhook-id", "webhook-timestamp", "webhook-signature")


class _Headers(Protocol):
    """A dict, or the headers of any web framework."""

    def items(self) -> Iterable[tuple[str, Any]]: ...


def verify_webhook(secret: str, headers: _Headers, body: bytes, *, tolerance_s: float = _TOLERANCE_S) -> dict[str, Any]:
    """The event, if Situa signed this very body a moment ago. Raises BadSignature."""
    key, given = _key(secret), {name.lower(): str(value) for name, value in headers.items()}
    if not isinstance(body, bytes | bytearray):
        raise TypeError("Give the body as the bytes that arrived, before any decoding.")
    if missing := [name for name in _HEADERS if not given.get(name)]:
        raise BadSignature(f"The request has no {missing[0]} header.")
    event, timestamp, signatures = (given[name] for name in _HEADERS)
    if not re.fullmatch("[0-9]{1,12}", timestamp) or abs(time.time() - int(timestamp)) > tolerance_s:
        raise BadSignature(f"Its timestamp is not within {tolerance_s:g} s of now. It is a replay, or a clock is off.")
    signed = f"{event}.{timestamp}.".encode(errors="replace") + body
    expected = b"v1," + base64.b64encode(hmac.digest(key, signed, "sha256"))
    if not any(hmac.compare_digest(expected, own) for own in signatures.encode(errors="replace").split()):
        raise BadSignature("Its signature does not match. Check the secret, and that the body is unchanged.")
    return dict(json.loads(body))


def _key(secret: str) -> bytes:
    try:
        key = base64.b64decode(secret.strip().removeprefix("whsec_"), validate=True)
    except ValueError:
        key = b""
    if not key:  # as from an unset variable: anyone could sign with that
        raise ValueError("That is not a webhook's secret. Give the one that begins with whsec_.")
    return key
