"""Bouts: unbroken stretches of one activity, from results or from a recording's labels."""

from collections.abc import Iterable, Sequence
from statistics import fmean, median
from typing import Any, NamedTuple

import numpy as np

from situa_classifiers._episodes import TOUCHING_S, Episode, episodes
from situa_classifiers._scenario import NO_DATA, STATES, UNKNOWN
from situa_sensors import Recording
from situa_sensors._names import name_key
from situa_sensors._recording import NO_LABEL

# A phone may skip samples for most of a second. A longer silence of every sensor is missing data.
_HOLE_S = 1.0


class Bout(NamedTuple):
    start: float  # seconds
    end: float
    activity: str  # or a state, such as no_data

    @property
    def seconds(self) -> float:
        return self.end - self.start


def joined_bouts(spans: Iterable[Bout]) -> list[Bout]:
    """Joins equal neighbours, in time order. Time that no span covers becomes a bout of no_data."""
    filled: list[Episode] = []
    covered_to = None
    for start, end, activity in sorted(spans, key=lambda span: span.start):
        if covered_to is not None and start > covered_to + TOUCHING_S:
            filled.append(Episode(covered_to, start, "", NO_DATA))
        filled.append(Episode(start, end, "", name_key(activity) if name_key(activity) in STATES else activity))
        covered_to = end if covered_to is None else max(covered_to, end)
    return [Bout(own.start, own.end, own.activity) for own in episodes(filled)]


def recorded_bouts(recording: Recording) -> list[Bout]:
    """The bouts of a recording's labels, timed from its first sample. Unlabelled time is unknown."""
    signals = list(recording.sensors.values())
    t = np.concatenate([signal.t for signal in signals]) - recording.start_s
    codes = np.concatenate([np.full(len(s), NO_LABEL) if s.label_codes is None else s.label_codes for s in signals])
    order = np.lexsort([codes, t])
    t, codes = t[order], codes[order]
    # Sensors that share an instant count once, and one that has a label speaks for those that have none.
    once = np.append(t[1:] > t[:-1], True)
    t, codes = t[once], codes[once]
    # A sample lasts until the next, or for the usual step if a hole or the end follows.
    steps = np.diff(t, append=np.inf)
    holes = steps > _HOLE_S
    ends = t + np.where(holes, 0.0 if holes.all() else np.median(steps[~holes]), steps)
    lasts = np.flatnonzero(holes | np.append(codes[1:] != codes[:-1], True))
    firsts = np.append(0, lasts[:-1] + 1)
    names = [*(recording.labels or ()), UNKNOWN]  # NO_LABEL picks the last
    spans = zip(t[firsts].tolist(), ends[lasts].tolist(), codes[firsts].tolist(), strict=True)
    return joined_bouts(Bout(start, end, names[code]) for start, end, code in spans)


def summarise_bouts(bouts: Sequence[Bout]) -> dict[str, Any]:
    """JSON values: the count and durations of each activity's bouts and, apart from those, of each state's."""
    seconds: dict[str, list[float]] = {}
    for bout in bouts:
        seconds.setdefault(bout.activity, []).append(bout.seconds)
    figures = {name: _durations(own) for name, own in sorted(seconds.items(), key=lambda item: -sum(item[1]))}
    return {
        "activities": {name: own for name, own in figures.items() if name not in STATES},
        "states": {name: own for name, own in figures.items() if name in STATES},
    }


def _durations(seconds: list[float]) -> dict[str, float]:
    return {
        "bouts": len(seconds),
        "total_s": round(sum(seconds), 3),
        "mean_s": round(fmean(seconds), 3),
        "median_s": round(median(seconds), 3),
        "shortest_s": round(min(seconds), 3),
        "longest_s": round(max(seconds), 3),
    }
