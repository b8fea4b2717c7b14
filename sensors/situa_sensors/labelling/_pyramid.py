"""A signal's least and greatest values at every scale, so that drawing hours costs no more than drawing seconds."""

import numpy as np

from situa_sensors._recording import Floats, Signal

_FAN = 8  # rows that one row of the next level stands for
_FIRST, _LAST, _LOW, _HIGH = 0, 1, slice(2, 5), slice(5, 8)
_ROWS_A_COLUMN = 2  # at the least, so that a peak is drawn within a column of where it is
_HOLE_S = 0.5


def build_pyramid(signal: Signal) -> Floats:
    """(rows, 8): first time, last time, least x y z, greatest x y z. Each level follows the finer one.

    The first level's rows each stand for _FAN samples, so the samples themselves are needed too.
    """
    levels, level = [], _as_rows(signal.t, signal.acceleration_g)
    for _ in _sizes(len(signal)):
        level = _merged(level, np.arange(0, len(level), _FAN))
        levels.append(level)
    return np.concatenate(levels)


def outline(signal: Signal, pyramid: Floats, start: float, end: float, columns: int) -> list[list[list[float]]]:
    """Unbroken stretches of rows as in the pyramid: one a column at most, and one beyond each edge.

    Only the rows that are drawn are read, so the arrays may be mapped files.
    """
    first, last = (int(own) for own in signal.t.searchsorted([start, end]))
    first, last = max(first - 1, 0), min(last + 1, len(signal))
    level, at = None, 0
    for size in _sizes(len(signal)):
        if last - first < _FAN * _ROWS_A_COLUMN * columns:
            break
        level, at = pyramid[at : at + size], at + size
        first, last = first // _FAN, -(-last // _FAN)
    rows = _as_rows(signal.t[first:last], signal.acceleration_g[first:last]) if level is None else level[first:last]
    column_s = (end - start) / columns
    # A row with a hole inside it is drawn where it begins, so that the hole stays empty.
    rows = np.column_stack([rows[:, _FIRST], np.minimum(rows[:, _LAST], rows[:, _FIRST] + column_s), rows[:, 2:]])
    places = np.floor((rows[:, _FIRST] - start) / column_s)
    rows = _merged(rows, np.flatnonzero(np.diff(places, prepend=-np.inf))).round(3)
    holes = np.flatnonzero(rows[1:, _FIRST] - rows[:-1, _LAST] > max(_HOLE_S, 2 * column_s))
    return [stretch.tolist() for stretch in np.split(rows, holes + 1)]


def _sizes(samples: int) -> list[int]:
    sizes = [-(-samples // _FAN)]
    while sizes[-1] > _FAN:
        sizes.append(-(-sizes[-1] // _FAN))
    return sizes


def _as_rows(t: Floats, acceleration_g: Floats) -> Floats:
    return np.column_stack([t, t, acceleration_g, acceleration_g])


def _merged(rows: Floats, firsts: np.ndarray) -> Floats:
    lows, highs = np.minimum.reduceat(rows[:, _LOW], firsts), np.maximum.reduceat(rows[:, _HIGH], firsts)
    return np.column_stack([rows[firsts, _FIRST], np.maximum.reduceat(rows[:, _LAST], firsts), lows, highs])
