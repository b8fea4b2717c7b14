"""Finds the movement that a stretch of acceleration repeats, with no example to go by.

Local autocorrelation proposes periods. Each is cut at several phases, and the cut whose occurrences account for the
most movement becomes the template, if they are more alike than chance makes them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from situa_classifiers.warping._motion import STILL_G, smoothed, spread
from situa_classifiers.warping._occurrences import RATE_HZ, Occurrence, Stream
from situa_classifiers.warping._sets import find_sets, is_convincing, is_promising, returns, sets_of
from situa_sensors._recording import Floats

# In samples, 5% apart: from a shaken hand (0.3 s) to a raise that is held (12 s).
_LAGS = np.unique(np.geomspace(0.3 * RATE_HZ, 12 * RATE_HZ, 76).round().astype(int)).tolist()
# Smoothing as a share of the period. Repetitions agree in outline and differ in detail.
_BLUR = 1 / 16
_PERIODS_TRIED, _PHASES_TRIED = 5, 4
# The mean repetition is cut again at these shifts, as shares of its length, so that it starts where the movement does.
_SHIFTS = np.arange(-6, 7) / 12
# Only the best few may convince: every further try is one more chance for aimless movement.
_SHIFTS_JUDGED = 6
_MIN_AUTOCORRELATION = 0.5
# Two repetitions in a row repeat as well as one does, so a period twice as long must account for 15% more.
_BREVITY = 0.2
# An occurrence accounts for none of its movement at the first likeness, and for all of it at the second.
_IDLE_LIKENESS, _FULL_LIKENESS = 0.4, 0.93
# A cut in mid-movement finds half a repetition at each end of a set. This cost, in repetitions, prefers the whole one.
_OCCURRENCE_COST = 0.3
# Smoothing turns noise into slow waves, but leaves little of its size.
_MIN_SMOOTH_SHARE = 0.4


class Pattern(NamedTuple):
    template: Floats
    blur: float  # the smoothing it was found under, in samples


def blur_for(period: int) -> float:
    """In steps of half an octave, so that neighbouring periods share one smoothed stream."""
    return float(2 ** (round(2 * np.log2(period * _BLUR)) / 2))


def discover(samples: Floats, taken: np.ndarray, goes_on: bool) -> Pattern | None:
    """The pattern that best accounts for the samples not yet `taken`, or None. `goes_on`: more samples follow."""
    streams = {blur: Stream(smoothed(samples, blur)) for blur in {blur_for(lag) for lag in _LAGS}}
    travelled = np.append(0, np.linalg.norm(np.diff(smoothed(samples, 2), axis=0), axis=1).cumsum())

    def merit(found: list[Occurrence]) -> float:
        return _accounted(found, travelled)

    rivals = []
    for start, period in _proposals(streams, taken):
        stream = streams[blur_for(period)]
        firsts = np.linspace(start, start + period, _PHASES_TRIED, endpoint=False).astype(int)
        cuts = [(stream.samples[first : first + period], samples[first : first + period]) for first in firsts]
        moving = [cut for cut, raw in cuts if spread(cut) > max(STILL_G, _MIN_SMOOTH_SHARE * spread(raw))]
        if found := max((_repeated(stream, cut, taken) for cut in moving), key=merit, default=[]):
            rivals.append((merit(found) * period**-_BREVITY, blur_for(period), found))
    for _, blur, found in sorted(rivals, reverse=True):
        stream = streams[blur]
        if not any(is_promising(group, stream) for group in sets_of(found)):
            continue
        for template, again in _recuts(stream, found, taken, travelled, goes_on)[:_SHIFTS_JUDGED]:
            if any(is_convincing(group, stream) for group in sets_of(again)):
                return Pattern(template, blur)
    return None


def _recuts(
    stream: Stream, found: list[Occurrence], taken: np.ndarray, travelled: Floats, goes_on: bool
) -> list[tuple[Floats, list[Occurrence]]]:
    """The mean of what was found, cut at every shift, with its own occurrences. The best cut comes first."""
    cost = _OCCURRENCE_COST * _accounted(found, travelled) / len(found)
    # Where the block happens to end says nothing of where a repetition starts.
    horizon = len(travelled) - 1 - (found[-1].length if goes_on else 0)
    travelled = np.minimum(travelled, travelled[horizon])

    def merit(again: list[Occurrence]) -> float:
        count = sum(min(max((horizon - one.start) / one.length, 0), 1) for one in again)
        return _accounted(again, travelled) - cost * count

    means = [stream.average(found, shift) for shift in _SHIFTS]
    return sorted(((mean, _repeated(stream, mean, taken)) for mean in means), key=lambda pair: -merit(pair[1]))


def _repeated(stream: Stream, template: Floats, taken: np.ndarray) -> list[Occurrence]:
    if not returns(template):
        return []
    return [one for group in find_sets(stream, template, taken) if len(group) > 1 for one in group]


def _proposals(streams: dict[float, Stream], taken: np.ndarray) -> Iterator[tuple[int, int]]:
    """The start and length of the periods most like the one after."""
    scores, starts = np.zeros(len(_LAGS) + 2), {}
    used = np.append(0, taken.cumsum())
    for index, lag in enumerate(_LAGS, 1):
        if 2 * lag >= len(taken):
            break
        stream = streams[blur_for(lag)]
        moving = stream.energies(lag)[:-lag] > lag * STILL_G**2
        alike = stream.autocorrelation(lag) * (moving & (used[2 * lag :] == used[: -2 * lag]))
        # What goes on repeating is worth more than one lucky pair.
        lasting = np.maximum(alike, 0)
        score = lasting.copy()
        score[lag:] += lasting[:-lag]
        score[:-lag] += lasting[lag:]
        score *= alike > _MIN_AUTOCORRELATION
        starts[index] = int(score.argmax())
        scores[index] = score.max() * lag ** (-_BREVITY / 4)
    peaks = [index for index in starts if scores[index - 1] <= scores[index] > scores[index + 1]]
    for index in sorted(peaks, key=lambda index: -scores[index])[:_PERIODS_TRIED]:
        yield starts[index], _LAGS[index - 1]


def _accounted(found: list[Occurrence], travelled: Floats) -> float:
    """The path that the acceleration travels within the occurrences, weighted by likeness. Pauses add nothing."""
    total, reached = 0.0, 0
    for start, stop, alike in found:
        total += (travelled[stop - 1] - travelled[max(start, reached)]) * (min(alike, _FULL_LIKENESS) - _IDLE_LIKENESS)
        reached = stop - 1
    return total
