"""Feeds recordings to a page as a phone's `devicemotion` events, faster than real time.

After `simulate_phone`, the page's clocks stand still except in `feed` and `wait`, and carry on across a reload.
`setInterval` fires both in real and in simulated time; `setTimeout` only in real time.
"""

import json
import time
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from situa_sensors import Recording, Signal

PHONES = {
    "android": {"userAgent": "Mozilla/5.0 (Linux; Android 10; K) Chrome/140.0 Mobile Safari/537.36", "sign": 1},
    "iphone": {"userAgent": "Mozilla/5.0 (iPhone; CPU iPhone OS 18_5 like Mac OS X) Safari/604.1", "sign": -1},
    "ipad": {"userAgent": "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) Version/18.5 Safari/605.1.15", "sign": -1},
}
_STEP_S = (0.008, 0.026)  # about 60 Hz
_HOLE_S = 0.5


def simulate_phone(page, phone="android", *, permission="granted", ago_s=0.0):
    """Call it before the page loads. `ago_s` starts the clock in the past, so that fed time stays out of the future."""
    options = PHONES[phone] | {"asks": phone != "android", "permission": permission}
    options["startMs"] = round((time.time() - ago_s) * 1000)
    script = Path(__file__).with_suffix(".js").read_text().strip().removesuffix(";")
    page.add_init_script(f"if (location.protocol !== 'about:') ({script})({json.dumps(options)})")


def feed(page, motion, start_s=None, end_s=None, *, seed=0):
    """Plays a Signal or a one-sensor Recording, or a part of it. Returns the page's Unix time at its start.

    Events are uneven and rounded as browsers round them. Some come in batches, and some are null. Holes stay holes.
    """
    signal = next(iter(motion.sensors.values())) if isinstance(motion, Recording) else motion
    first, last = signal.t[0] if start_s is None else start_s, signal.t[-1] if end_s is None else end_s
    random = np.random.default_rng(seed)
    t = first + random.uniform(*_STEP_S, int((last - first) / _STEP_S[0])).cumsum()
    t = t[t < min(last, signal.t[-1])]
    t = t[np.diff(signal.t)[np.searchsorted(signal.t, t) - 1] < _HOLE_S]
    values = CubicSpline(signal.t, signal.acceleration_g)(t).round(4).tolist()
    for index in range(200, len(t) - 4, 400):
        t[index : index + 4] = t[index + 3]
        values[index - 100] = [None] * 3
    events = [[ms, *g] for ms, g in zip(((t - first) * 1000).round(1).tolist(), values, strict=True)]
    began_s = page.evaluate("Date.now() / 1000")
    page.evaluate("(events) => simulatedPhone.feed(JSON.parse(events))", json.dumps(events))
    return began_s


def wait(page, seconds):
    """Time passes with no motion events, as when the browser has stopped the sensors."""
    page.evaluate("(ms) => simulatedPhone.wait(ms)", seconds * 1000)


def set_wall_clock(page, by_s):
    """The wall clock jumps and the page's own does not, as after sleep or when the time is set."""
    page.evaluate("(ms) => simulatedPhone.setWall(ms)", by_s * 1000)


def doing(recording, activity):
    """The bouts of one activity in a one-sensor recording, end to end."""
    (signal,) = recording.sensors.values()
    values = signal.acceleration_g[signal.label_codes == recording.labels.index(activity)]
    return Signal(np.arange(len(values)) * np.median(np.diff(signal.t)), values)
