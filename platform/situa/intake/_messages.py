"""Reads one of Sensor Logger's pushes. Only its acceleration is taken: nothing else in it is ever stored."""

import hashlib
import json
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from situa_sensors import InputError
from situa_sensors._errors import quote
from situa_sensors._recording import MAX_NUMBER, UNIX_TIMES_S, Floats
from situa_sensors.formats._sensor_logger import SENSORS

# Samples are (samples, 5): a place in SENSORS, nanoseconds, x, y and z. A row of this kind only marks paused time.
PAUSE_MARK = len(SENSORS)
NS_PER_S = 1e9
_COLUMNS = 5
_KINDS = {name.lower(): place for place, name in enumerate(SENSORS)}
# JSON holds whole numbers exactly up to here.
_MAX_MESSAGE_ID = 2**53
_SHAPE = 'Expected a Sensor Logger push: a JSON object with "messageId", "sessionId" and a "payload" list.'


class Push(NamedTuple):
    stream: str  # the same for a whole recording, and it does not give the phone's id away
    number: int
    samples: Floats
    android: bool  # an entry has `accuracy`, which only Android sends


def read_push(body: bytes) -> Push | None:
    """None for the app's test button."""
    try:
        message = json.loads(body)
    except (ValueError, RecursionError):
        raise InputError(_SHAPE) from None
    if not isinstance(message, dict) or not isinstance(payload := message.get("payload"), list):
        raise InputError(_SHAPE)
    entries = [own for own in payload if isinstance(own, dict) and isinstance(own.get("name"), str)]
    if len(entries) < len(payload):
        raise InputError('payload: expected entries such as {"name": "gravity", "time": …, "values": {…}}.')
    if entries and all(own["name"] == "test" for own in entries):
        return None
    number, session = message.get("messageId"), message.get("sessionId")
    if type(number) is not int or not 0 <= number <= _MAX_MESSAGE_ID:
        raise InputError(f"messageId: expected a whole number from 0, found {quote(number)}.")
    if not session or not isinstance(session, str | int):
        raise InputError("sessionId: expected the text that names the recording.")
    used = [own for own in entries if own["name"].lower() in _KINDS]
    samples = np.array([row for own in used if (row := _row(own))]).reshape(-1, _COLUMNS)
    if used and not len(samples):
        raise InputError('payload: expected each "time" in nanoseconds since 1970, and "values" with x, y and z.')
    name = hashlib.sha256(json.dumps([message.get("deviceId"), session]).encode()).hexdigest()
    return Push(f"sensor-logger-{name[:32]}", number, samples, any("accuracy" in own for own in used))


def _row(entry: dict[str, Any]) -> list[float] | None:
    """None for an entry with no sample, which the reader of exports leaves out too."""
    try:
        time_ns, *axes = map(float, (entry["time"], *(entry["values"][axis] for axis in "xyz")))
    except (LookupError, TypeError, ValueError, OverflowError):
        return None
    sound = UNIX_TIMES_S[0] < time_ns / NS_PER_S < UNIX_TIMES_S[1] and all(abs(own) < MAX_NUMBER for own in axes)
    return [_KINDS[entry["name"].lower()], time_ns, *axes] if sound else None


def packed(samples: Floats) -> bytes:
    return samples.astype("<f8").tobytes()


def unpacked(messages: Iterable[bytes | memoryview]) -> Floats:
    return np.frombuffer(b"".join(messages), "<f8").reshape(-1, _COLUMNS)
