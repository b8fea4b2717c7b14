"""Corrects each logger's clock by its shakes, against the sync markers and the other loggers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from situa_sensors._errors import InputError, quote
from situa_sensors._names import name_key
from situa_sensors._recording import Floats, Recording, Signal, place_of, signal_problem
from situa_sensors.labelling._labels import SYNC, Label
from situa_sensors.labelling._matching import (
    LEAST_LIKENESS,
    LENGTHS_AGREE_S,
    Matches,
    is_far,
    marker_offset_s,
    match,
    misfit_s,
)
from situa_sensors.labelling._shakes import same_moment

# Over a shorter time, what looks like drift is mostly the hand's delay, and must not be carried beyond the shakes.
_DRIFT_NEEDS_S = 600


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
    found = iter(match([own.recording for own in loggers if own.offset_s is None], markers))
    matches = [next(found) if own.offset_s is None else {} for own in loggers]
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


def _correction(matches: Matches, everyones: Sequence[Matches], markers: Sequence[Label]) -> Correction:
    """The logger that felt a shake most clearly is set by the marker, and the others by that logger."""
    moments, offsets_s, warnings = [], [], []
    for marker, shake in matches.items():
        which = f"sync marker {markers.index(marker) + 1}"
        felt = (own[marker] for own in everyones if marker in own)
        leader = min(felt, key=lambda own: (misfit_s(marker, own) > LENGTHS_AGREE_S, own.unrest))
        moment, likeness = same_moment(shake, leader)
        if likeness < LEAST_LIKENESS:
            moment, leader = shake.middle, shake
            warnings.append(f"at {which} it did not move with the other loggers, so it was set by the marker alone")
        if (apart_s := misfit_s(marker, shake)) > LENGTHS_AGREE_S:
            warnings.append(
                f"the shake and {which} differ in length by {apart_s:.1f} s, so labels may be {apart_s / 2:.1f} s out"
            )
        moments.append(moment)
        offsets_s.append(leader.middle + marker_offset_s(marker, leader) - moment)
    if len(matches) == 1 and is_far(*next(iter(matches.items()))):
        warnings.append("its clock seems over 10 minutes out, by one shake alone; check that the labels fit the signal")
    warnings += (f"no shake fits sync marker {n}" for n, own in enumerate(markers, start=1) if own not in matches)
    if len(matches) == 1 < len(markers):
        warnings.append("with one shake its drift is not corrected, so labels may be up to a second out for each hour")
    return Correction(tuple(moments), tuple(offsets_s), len(matches), tuple(warnings))
