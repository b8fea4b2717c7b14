"""Matches each logger's shakes to the sync markers and to the other loggers, and so corrects its clock."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from situa_sensors._errors import InputError, quote
from situa_sensors._names import name_key
from situa_sensors._recording import UNIX_TIMES_S, Floats, Recording, Signal, place_of, signal_problem
from situa_sensors.labelling._labels import SYNC, Label
from situa_sensors.labelling._shakes import SHORTEST_S, Shake, find_shakes, same_moment

_CLOCKS_APART_S = 660  # ten minutes and a little. A shake this near its marker is preferred to any other.
_REACTION_S = 2.0  # by which a shake may miss its marker
_MOST_DRIFT = 0.002  # a crystal keeps to a tenth of this
_LENGTHS_AGREE_S = 1.0
_LEAST_LIKENESS = 0.7
# Over a shorter time, what looks like drift is mostly the hand's delay, and must not be carried beyond the shakes.
_DRIFT_NEEDS_S = 600
_OFFERED = 4

_Matches = dict[Label, Shake]


class Logger(NamedTuple):
    """One file, whose sensors share a clock."""

    recording: Recording
    offset_s: float | None = None  # to add to its clock. If given, no shake is looked for.


@dataclass(frozen=True)
class Correction:
    """Moments on a logger's clock, with the seconds to add at each."""

    moments: tuple[float, ...]
    offsets_s: tuple[float, ...]
    shakes: int
    warnings: tuple[str, ...] = ()

    @property
    def drift_ppm(self) -> float | None:
        """Positive if the logger runs fast."""
        span_s = self.moments[-1] - self.moments[0]
        return 1e6 * (self.offsets_s[0] - self.offsets_s[-1]) / span_s if span_s else None

    def applied(self, t: Floats) -> Floats:
        first, last = self.moments[0], self.moments[-1]
        drift = (self.drift_ppm or 0) / 1e6 if last - first >= _DRIFT_NEEDS_S else 0
        return np.round(t + np.interp(t, self.moments, self.offsets_s) - drift * (t - t.clip(first, last)), 6)

    def __str__(self) -> str:
        moved = f"clock moved by {self.offsets_s[0]:+,.3f} s"
        if self.drift_ppm is not None:
            return f"{self.shakes} shakes found; {moved}, and a drift of {self.drift_ppm:+,.0f} ppm taken out"
        return f"1 shake found; {moved}" if self.shakes else f"{moved}, as given"


def align(loggers: Sequence[Logger], labels: Iterable[Label]) -> tuple[Recording, list[Correction]]:
    """All the sensors on the labels' clock, and what was done to each logger. Raises InputError rather than guess."""
    _check(loggers)
    markers = sorted(label for label in labels if label.kind == SYNC)
    matches = [{} if own.offset_s is not None else _matched(own.recording, markers) for own in loggers]
    sensors: dict[str, Signal] = {}
    corrections = []
    for (recording, offset_s), own in zip(loggers, matches, strict=True):
        correction = _correction(own, matches, markers) if offset_s is None else Correction((0,), (offset_s,), 0)
        sensors |= {name: replace(signal, t=correction.applied(signal.t)) for name, signal in recording.sensors.items()}
        corrections.append(correction)
    return Recording(sensors, name=loggers[0].recording.name), corrections


def _check(loggers: Sequence[Logger]) -> None:
    seen = set()
    for recording, _ in loggers:
        for name, signal in recording.sensors.items():
            if problem := signal_problem(signal):
                raise InputError(f"{place_of(recording, name)}: {problem}")
            if name_key(name) in seen:
                raise InputError(f"{recording.name}: another file is the sensor {quote(name)} too. Name each its own.")
            seen.add(name_key(name))


def _shakes_of(recording: Recording) -> list[Shake]:
    """One that several of its sensors felt counts once."""
    shakes: list[Shake] = []
    found = (shake for signal in recording.sensors.values() for shake in find_shakes(signal))
    for shake in sorted(found, key=lambda own: own.unrest):
        if all(shake.end < other.start or other.end < shake.start for other in shakes):
            shakes.append(shake)
    return sorted(shakes, key=lambda own: own.start)


def _length_s(marker: Label) -> float | None:
    """None for a marker that says only when the shake began."""
    return marker.end - marker.start if SHORTEST_S / 2 <= marker.end - marker.start < math.inf else None


def _offset_s(marker: Label, shake: Shake) -> float:
    """Middle to middle, so that starting late and stopping early cancel."""
    length_s = _length_s(marker)
    return marker.start + length_s / 2 - shake.middle if length_s else marker.start - shake.start


def _misfit_s(marker: Label, shake: Shake) -> float:
    length_s = _length_s(marker)
    return abs(shake.end - shake.start - length_s) if length_s else 0.0


def _matched(recording: Recording, markers: Sequence[Label]) -> _Matches:
    fix = "give this file's offset: the seconds to add to its clock to get the phone's (0 if they agree)."
    if not markers:
        raise InputError(f"{recording.name}: the labels have no sync marker to align it with. Instead, {fix}")
    if not (shakes := _shakes_of(recording)):
        raise InputError(
            f"{recording.name}: no shake was found. Check that it is the right file, or {fix} Next time, start the "
            "logger first, hold it still, shake it hard and fast for five seconds, and hold it still again."
        )
    dated = recording.started_at is not None and markers[0].start > UNIX_TIMES_S[0]

    def merit(matches: _Matches) -> tuple[int, bool, bool]:
        near = dated and all(abs(_offset_s(*pair)) <= _CLOCKS_APART_S for pair in matches.items())
        return len(matches), near, all(_misfit_s(*pair) <= _LENGTHS_AGREE_S for pair in matches.items())

    ways = [_following(marker, shake, markers, shakes) for marker in markers for shake in shakes]
    most = max(map(merit, ways))
    best = [own for own in ways if merit(own) == most]
    if len(best) > 1:
        firsts = (next(iter(own.items())) for own in best[:_OFFERED])
        choices = ", or ".join(
            f"{_offset_s(marker, shake):.3f} if the shake {shake.start - recording.start_s:,.0f} s into the file is "
            f"marker {markers.index(marker) + 1}"
            for marker, shake in firsts
        )
        raise InputError(
            f"{recording.name}: its shakes fit the sync markers in {len(best)} equally likely ways. "
            f"Give this file's offset in seconds: {choices}."
        )
    return best[0]


def _following(marker: Label, shake: Shake, markers: Sequence[Label], shakes: Sequence[Shake]) -> _Matches:
    """That pair, and the later ones that agree with it."""
    matches = {marker: shake}
    for later in markers[markers.index(marker) + 1 :]:
        misses = [
            (abs(_offset_s(later, own) - _offset_s(marker, shake)), own) for own in shakes if own.start > shake.end
        ]
        miss_s, nearest = min(misses, key=lambda own: own[0], default=(math.inf, shake))
        if miss_s <= _REACTION_S + _MOST_DRIFT * (later.start - marker.start):
            marker, shake = later, nearest
            matches[marker] = shake
    return matches


def _correction(matches: _Matches, everyones: Sequence[_Matches], markers: Sequence[Label]) -> Correction:
    """The logger that felt a shake most clearly is set by the marker, and the others by that logger."""
    moments, offsets_s, warnings = [], [], []
    for marker, shake in matches.items():
        which = f"sync marker {markers.index(marker) + 1}"
        leader = min((own[marker] for own in everyones if marker in own), key=lambda own: own.unrest)
        moment, likeness = same_moment(shake, leader)
        if likeness < _LEAST_LIKENESS:
            moment, leader = shake.middle, shake
            warnings.append(f"at {which} it did not move with the other loggers, so it was set by the marker alone")
        if (misfit_s := _misfit_s(marker, shake)) > _LENGTHS_AGREE_S:
            warnings.append(
                f"the shake and {which} differ in length by {misfit_s:.1f} s, so labels may be {misfit_s / 2:.1f} s out"
            )
        moments.append(moment)
        offsets_s.append(leader.middle + _offset_s(marker, leader) - moment)
    if len(matches) == 1 and moments[0] > UNIX_TIMES_S[0] and abs(offsets_s[0]) > _CLOCKS_APART_S:
        warnings.append("its clock seems over 10 minutes out, by one shake alone; check that the labels fit the signal")
    warnings += (f"no shake fits sync marker {n}" for n, own in enumerate(markers, start=1) if own not in matches)
    return Correction(tuple(moments), tuple(offsets_s), len(matches), tuple(warnings))
