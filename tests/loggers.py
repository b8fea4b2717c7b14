"""A simulated labelling session: two loggers with wrong clocks, shaken together before and after the activities."""

from dataclasses import replace

import numpy as np

from simulated import session
from situa_sensors import Recording
from situa_sensors._simulation import Bout
from situa_sensors.formats._motion_csv import motion_text
from situa_sensors.labelling._labels import Label
from situa_sensors.labelling._simulation import Shaking

PHONE_S = 1772719200.0
BOUTS = [
    Bout("home", "sitting", 60),
    Bout("home", "walking", 40),
    Bout("gym", "running", 40),
    Bout("home", "standing", 60),
]
CLOCKS_S = {"waist": PHONE_S + 431.7, "wrist": 12.3}  # the wrist's is a stopwatch
SHAKES = (Shaking(6), Shaking(188, swing_hz=5.5))


def logged(shakes=SHAKES, clocks_s=CLOCKS_S, drift=0.0, rate_hz=25.0):
    """Each sensor's own recording. Its first sample was taken at PHONE_S."""
    random, files = np.random.default_rng(0), {}
    for name, signal in session(BOUTS, rate_hz=rate_hz)[0].sensors.items():
        signal = replace(signal, t=signal.t - signal.t[0], label_codes=None)
        for shake in shakes:
            signal = shake.added_to(signal, random)
        files[name] = Recording({name: replace(signal, t=signal.t * (1 + drift) + clocks_s[name])}, name=f"{name}.csv")
    return files


def marks(shakes=SHAKES):
    rows = [(own.start, own.start + own.seconds, "sync", "") for own in shakes]
    rows += [(15, 60, "activity", "sitting"), (60, 100, "activity", "walking"), (100, 140, "activity", "running")]
    rows += [(140, 185, "activity", "standing"), (15, 100, "context", "home"), (100, 140, "context", "gym")]
    return [Label(PHONE_S + start, PHONE_S + end, kind, name) for start, end, kind, name in rows]


def write_loggers(folder, **options):
    for own in logged(**options).values():
        (folder / own.name).write_text(motion_text(own))
    return [folder / f"{name}.csv" for name in CLOCKS_S]
