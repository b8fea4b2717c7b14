"""A movement's shape: a fixed number of points whatever its length, so that tempo does not count against it."""

import math

import numpy as np

from situa_classifiers.bayes._conditioned import Ints
from situa_classifiers.events._ticks import TICK_HZ, TICK_MEMORY, Memory, to_ticks
from situa_sensors._recording import Floats, Signal

POINTS = 24
# A point may be warped onto one this many places away. More would let half of a movement pass for all of it.
BAND = 3
# A movement has this size at least, as the root mean square about its mean. Breathing and tremor are smaller.
MOVING_G = 0.04
# A packet lost for this long is bridged with the value before it. A longer hole breaks the movement.
_BRIDGED_TICKS = round(0.6 * TICK_HZ)
_NO_SIGNAL = Signal(np.empty(0), np.empty((0, 3)))


def clock_from(start_s: float) -> Memory:
    clock = np.zeros(1, TICK_MEMORY)
    clock["open"] = math.floor(start_s * TICK_HZ)
    return clock


def ticks_of(signal: Signal | None, start_s: float, length_s: float, clock: Memory) -> Floats:
    """The next (ticks, 3) of an even clock, with NaN in holes. The signal is timed from `start_s`."""
    own = signal or _NO_SIGNAL
    t, acceleration_g = (np.ascontiguousarray(values, np.float64) for values in (own.t, own.acceleration_g))
    return to_ticks(t, acceleration_g, float(start_s), float(length_s), clock)[0][:, :3]


def bridged(ticks: Floats) -> Floats:
    places = np.arange(len(ticks))
    measured = np.maximum.accumulate(np.where(np.isnan(ticks[:, 0]), 0, places))
    return ticks[np.where(places - measured <= _BRIDGED_TICKS, measured, places)]


def shapes_of(ticks: Floats, starts: Ints, stops: Ints) -> Floats:
    """(…, POINTS, 3): the means of equal parts of each stretch. NaN if it has a hole or lies outside the ticks."""
    places = np.arange(len(ticks) + 1)
    sums = np.vstack([np.zeros(3), np.nan_to_num(ticks).cumsum(axis=0)])
    holes = np.append(0, np.isnan(ticks[:, 0]).cumsum())
    widths = (stops - starts)[..., None] / POINTS
    edges = starts[..., None] + widths * np.arange(POINTS + 1)
    shapes = np.stack([np.diff(np.interp(edges, places, axis)) / widths for axis in sums.T], axis=-1)
    broken = holes.take(stops, mode="clip") > holes.take(starts, mode="clip")
    shapes[broken | (starts < 0) | (stops > len(ticks))] = np.nan
    return shapes


def size_g(movement: Floats) -> float:
    return float(np.sqrt(movement.var(axis=0).sum())) if len(movement) else 0.0
