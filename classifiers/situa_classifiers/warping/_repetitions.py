"""Counts repetitions: finds what a recording repeats, then every place where it does."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from situa_classifiers.warping._discovery import Pattern, blur_for, discover
from situa_classifiers.warping._motion import STILL_G, checked_motion, smoothed, spread, stretched
from situa_classifiers.warping._occurrences import RATE_HZ, Occurrence, Stream
from situa_classifiers.warping._sets import find_sets, intervals, is_convincing, without_halves
from situa_sensors._errors import InputError
from situa_sensors._recording import Floats

# A pattern is sought in this many samples at a time: 40 s holds three of the slowest repetitions.
_BLOCK = 40 * RATE_HZ
# Stillness added at both ends, in samples, so that a repetition which the recording clips a little is still found.
_PADDING = RATE_HZ
# The share of a repetition that must lie within the recording.
_MIN_RECORDED = 0.4
_SHORTEST_TEMPLATE_S, _LONGEST_TEMPLATE_S = 0.2, 30


@dataclass(frozen=True)
class Repetition:
    start_s: float
    end_s: float
    likeness: float  # to the template: 1 is the same shape and size


@dataclass(frozen=True)
class Repetitions:
    repetitions: tuple[Repetition, ...]
    tempo_per_min: float | None  # within sets; None if there are no repetitions

    def __len__(self) -> int:
        return len(self.repetitions)


def count_repetitions(acceleration_g: ArrayLike, rate_hz: float) -> int:
    """How many times a movement is repeated, over all sets. Takes one row of x, y and z per sample, in g."""
    return len(find_repetitions(acceleration_g, rate_hz))


def find_repetitions(acceleration_g: ArrayLike, rate_hz: float, template: ArrayLike | None = None) -> Repetitions:
    """Each repetition, and the tempo.

    `template` is one repetition at the same rate, with the sensor worn the same way: only movement like it then counts.
    Without it, the template is the mean of the repetitions themselves.
    """
    samples, rate_hz = checked_motion(acceleration_g, rate_hz)
    pattern = None if template is None else _given_pattern(template, rate_hz)
    duration_s = len(samples) / rate_hz
    if duration_s < _SHORTEST_TEMPLATE_S:
        return Repetitions((), None)
    padded = np.pad(stretched(samples, round(duration_s * RATE_HZ)), ((_PADDING, _PADDING), (0, 0)), mode="edge")
    if pattern is None:
        sets = _discovered_sets(padded)
    else:
        stream = Stream(smoothed(padded, pattern.blur))
        sets = [without_halves(one, stream) for one in find_sets(stream, pattern.template, np.zeros(len(padded), bool))]
    repetitions = []
    for start, stop, likeness in sorted(one for group in sets for one in group):
        start_s, end_s = max((start - _PADDING) / RATE_HZ, 0.0), min((stop - _PADDING) / RATE_HZ, duration_s)
        if end_s - start_s >= _MIN_RECORDED * (stop - start) / RATE_HZ:
            repetitions.append(Repetition(start_s, end_s, likeness))
    return Repetitions(tuple(repetitions), _tempo_per_min(sets) if repetitions else None)


def _given_pattern(template: ArrayLike, rate_hz: float) -> Pattern:
    try:
        samples, _ = checked_motion(template, rate_hz)
    except InputError as error:
        raise InputError(str(error).replace("acceleration_g", "template")) from None
    duration_s = len(samples) / rate_hz
    if not _SHORTEST_TEMPLATE_S <= duration_s <= _LONGEST_TEMPLATE_S:
        raise InputError(
            f"The template lasts {duration_s:.3g} s. "
            f"Give one repetition of {_SHORTEST_TEMPLATE_S} to {_LONGEST_TEMPLATE_S} s, at the recording's rate."
        )
    if spread(samples) < STILL_G:
        raise InputError("The template holds no movement. Give one whole repetition, in g.")
    length = round(duration_s * RATE_HZ)
    return Pattern(smoothed(stretched(samples, length), blur_for(length)), blur_for(length))


def _discovered_sets(samples: Floats) -> list[list[Occurrence]]:
    sets: list[list[Occurrence]] = []
    taken = np.zeros(len(samples), bool)
    for first in range(0, max(len(samples) - _BLOCK // 2, 1), _BLOCK // 2):
        block, goes_on = slice(first, first + _BLOCK), first + _BLOCK < len(samples)
        # A block may hold more than one exercise.
        while pattern := discover(samples[block], taken[block], goes_on):
            if not (found := _follow(pattern, samples, taken, first)):
                break
            for group in found:
                taken[group[0].start : group[-1].stop] = True
            sets += found
    return sets


def _follow(pattern: Pattern, samples: Floats, taken: np.ndarray, block_start: int) -> list[list[Occurrence]]:
    """The pattern's sets around a block, the last of them to its end, however long it goes on."""
    first, reach = max(block_start - _BLOCK, 0), 3 * _BLOCK
    while True:
        part = slice(first, first + reach)
        stream = Stream(smoothed(samples[part], pattern.blur))
        sets = find_sets(stream, pattern.template, taken[part])
        sets = [without_halves(one, stream) for one in sets if is_convincing(one, stream)]
        if not sets or part.stop >= len(samples) or sets[-1][-1].stop < reach - _BLOCK:
            return [[Occurrence(first + start, first + stop, alike) for start, stop, alike in one] for one in sets]
        reach *= 2


def _tempo_per_min(sets: list[list[Occurrence]]) -> float:
    """From middle to middle within sets, or from their lengths if every repetition stands alone."""
    between = [interval for group in sets for interval in intervals(group)]
    lengths = np.array(between or [group[0].length for group in sets])
    # The median ignores a pause, but is only as fine as one sample.
    median = np.sort(lengths)[len(lengths) // 2]
    return float(60 * RATE_HZ / lengths[np.abs(lengths - median) <= median / 3].mean())
