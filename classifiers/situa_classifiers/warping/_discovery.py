"""Finds the movement that a stretch of acceleration repeats, with no example to go by.

Local autocorrelation proposes periods. Each is cut at several phases, and the cut whose occurrences account for the most
movement becomes the template, if they are more alike than chance makes them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from situa_classifiers.warping._motion import STILL_G, smoothed, spread
from situa_classifiers.warping._occurrences import Occurrence, Stream
from situa_sensors._recording import Floats

# Every recording is brought to this rate, which leaves the quickest repetition 8 samples.
RATE_HZ = 25
# In samples, 5% apart: from a shaken hand (0.3 s) to a raise that is held (12 s).
_LAGS = np.unique(np.geomspace(0.3 * RATE_HZ, 12 * RATE_HZ, 76).round().astype(int)).tolist()
# Smoothing as a share of the period. Repetitions agree in outline and differ in detail.
_BLUR = 1 / 16
_PERIODS_TRIED, _PHASES_TRIED = 5, 6
_MIN_AUTOCORRELATION = 0.5
# Two repetitions in a row repeat as well as one does, so a period twice as long must account for 15% more.
_BREVITY = 0.2
# An occurrence accounts for movement as far as its likeness exceeds this. Two halves then count less than one whole.
_IDLE_LIKENESS = 0.4
# The search finds this likeness in aimless movement. A set must exceed it by `_MIN_EVIDENCE` in all, in nats.
_CHANCE_LIKENESS, _MIN_EVIDENCE = 0.72, 2.5
_BEST_LIKENESS = 0.97
# Smoothing turns noise into slow waves, but leaves little of its size.
_MIN_SMOOTH_SHARE = 0.4
# A pause longer than both of these ends a set.
_REST_S, _REST_PERIODS = 4.0, 1.5


class Pattern(NamedTuple):
    template: Floats
    blur: float  # the smoothing it was found under, in samples


def blur_for(period: int) -> float:
    """In steps of half an octave, so that neighbouring periods share one smoothed stream."""
    return float(2 ** (round(2 * np.log2(period * _BLUR)) / 2))


def discover(samples: Floats, taken: np.ndarray) -> Pattern | None:
    """The pattern that best accounts for the samples not yet `taken`, or None if they repeat nothing."""
    streams = {blur: Stream(smoothed(samples, blur)) for blur in {blur_for(lag) for lag in _LAGS}}
    travelled = np.append(0, np.linalg.norm(np.diff(smoothed(samples, 2), axis=0), axis=1).cumsum())
    best, best_merit = None, 0.0
    for start, period in _proposals(streams, taken):
        blur = blur_for(period)
        stream = streams[blur]
        for first in np.linspace(start, start + period, _PHASES_TRIED, endpoint=False).astype(int):
            cut = stream.samples[first : first + period]
            share = spread(cut) / max(spread(samples[first : first + period]), STILL_G)
            if share < _MIN_SMOOTH_SHARE or spread(cut) < STILL_G:
                continue
            found = [one for group in sets_of(stream.occurrences(cut, taken)) if len(group) > 1 for one in group]
            merit = _accounted(found, travelled) * period**-_BREVITY
            if merit > best_merit:
                best, best_merit = (blur, found), merit
    if best is None:
        return None
    blur, found = best
    return Pattern(streams[blur].average(found), blur)


def sets_of(occurrences: list[Occurrence]) -> list[list[Occurrence]]:
    sets: list[list[Occurrence]] = []
    for one in occurrences:
        rest = max(_REST_S * RATE_HZ, _REST_PERIODS * (one.stop - one.start))
        if not sets or one.start - sets[-1][-1].stop > rest:
            sets.append([])
        sets[-1].append(one)
    return sets


def is_convincing(group: list[Occurrence], stream: Stream) -> bool:
    """Whether each is like the next, more than in aimless movement. The template, being their mean, would flatter them."""
    return evidence(group, stream) >= _MIN_EVIDENCE


def evidence(group, stream):
    from situa_classifiers.warping._motion import stretched
    from situa_classifiers.warping._occurrences import likeness
    if len(group) < 2:
        return 0.0
    shapes = np.array([stretched(stream.samples[a:b], 24) for a, b, _ in group])
    shapes -= shapes.mean(axis=1, keepdims=True)
    energies = (shapes**2).sum(axis=(1, 2))
    alike = likeness((shapes[1:] * shapes[:-1]).sum(axis=(1, 2)), energies[1:], energies[:-1])
    return float(np.log((1 - _CHANCE_LIKENESS) / (1 - np.minimum(alike, _BEST_LIKENESS))).sum())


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
        total += (travelled[stop - 1] - travelled[max(start, reached)]) * (alike - _IDLE_LIKENESS)
        reached = stop - 1
    return total
