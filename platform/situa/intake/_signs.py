"""Whether a recording has iOS's reversed signs. A push names neither the platform nor its settings."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from situa.intake.models import Phone, PushSession
from situa_sensors import InputError
from situa_sensors._recording import Signal
from situa_sensors.formats._options import STANDARD_GRAVITY
from situa_sensors.formats._scales import detect_per_g
from situa_sensors.formats._sensor_logger import GRAVITY, LINEAR, RAW, TOTAL


def has_ios_signs(session: PushSession, signal: Callable[[str], Signal]) -> bool | None:
    """None if nothing tells. What the samples prove outweighs what was stated: the URL may be on another phone."""
    if session.android_seen or len(signal(TOTAL)):
        return False
    if (raw := signal(RAW).acceleration_g).any():
        with suppress(InputError):  # only an iPhone with the app's default settings gives this sensor in g
            return detect_per_g(raw, (1.0, STANDARD_GRAVITY), None, "", []) == 1
    if session.platform:
        return session.platform == Phone.IOS
    # Android measures in 32-bit floats. An iPhone's numbers have been multiplied by 9.80665, in 64 bits.
    values = np.concatenate([signal(LINEAR).acceleration_g, signal(GRAVITY).acceleration_g])
    round_numbers = (values.round(6) == values).all()
    return False if (values.astype(np.float32) == values).all() and not round_numbers else None
