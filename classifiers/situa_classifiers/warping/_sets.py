"""Groups occurrences into sets, and tells a set from movement that is alike by chance."""

from itertools import pairwise

import numpy as np

from situa_classifiers.warping._motion import SHAPE_LENGTH, spread, stretched
from situa_classifiers.warping._occurrences import RATE_HZ, Occurrence, Stream, likeness
from situa_sensors._recording import Floats

# A pause longer than both of these ends a set.
_REST_S, _REST_PERIODS = 8.0, 1.5
# With no neighbour within half its length, an occurrence must be this alike. Picking up a weight is not a repetition.
_LONE_LIKENESS = 0.8
# An occurrence under this share of its neighbours' length, and less alike by this much, is the turn between two.
_FILLER_LENGTH, _FILLER_DEFICIT = 0.75, 0.12
# Still, as a share of the energy of as long a stretch of movement.
_STILL_SHARE = 0.1
# A quicker swing is tremor or vibration.
_FASTEST_HZ = 3.6
# The likeness that a search finds in aimless movement: for an intricate shape, and for a plain swing along one line.
_CHANCE_INTRICATE, _CHANCE_PLAIN = 0.68, 0.87
# No pair counts as more alike than this, so that one lucky pair is not a set.
_BEST_LIKENESS = 0.98
# From one repetition to the next, the interval changes by about this share. Aimless movement's changes by far more.
_TEMPO_CHANGE = 0.12
# The most that one interval can speak for or against a set, and the evidence that a set needs in all. In nats.
_RHYTHM_EVIDENCE, _MIN_EVIDENCE = 0.5, 2.8
# The distance from a repetition's start to its end, over its spread. A steady drift has 3.5.
_MAX_OPENING = 2.0


def find_sets(stream: Stream, template: Floats, taken: np.ndarray) -> list[list[Occurrence]]:
    runs = _split(stream.occurrences(template, taken), 0, 0.5)
    return sets_of([one for run in runs for one in _repetitions_in(run)])


def sets_of(occurrences: list[Occurrence]) -> list[list[Occurrence]]:
    return _split(occurrences, _REST_S, _REST_PERIODS)


def without_halves(group: list[Occurrence], stream: Stream) -> list[Occurrence]:
    """A template that starts in mid-movement finds half a repetition at each end of a run. The two count as one."""

    def is_half(one: Occurrence, neighbour: Occurrence) -> bool:
        def outer_energy(start: int, stop: int, _: float) -> float:
            part = round(0.4 * (stop - start))
            return stream.energy(start, start + part) if one < neighbour else stream.energy(stop - part, stop)

        return outer_energy(*one) < _STILL_SHARE * outer_energy(*neighbour)

    kept = []
    for run in _split(group, 0, 0.5):
        if len(run) > 2 and is_half(run[0], run[1]) and is_half(run[-1], run[-2]):
            run.remove(min(run[0], run[-1], key=lambda one: one.likeness))
        kept += run
    return kept


def _split(occurrences: list[Occurrence], pause_s: float, pause_periods: float) -> list[list[Occurrence]]:
    groups: list[list[Occurrence]] = []
    for one in occurrences:
        if not groups or one.start - groups[-1][-1].stop > max(pause_s * RATE_HZ, pause_periods * one.length):
            groups.append([])
        groups[-1].append(one)
    return groups


def _repetitions_in(run: list[Occurrence]) -> list[Occurrence]:
    if len(run) == 1:
        return run if run[0].likeness >= _LONE_LIKENESS else []
    return [
        one
        for index, one in enumerate(run)
        if not all(
            one.length < _FILLER_LENGTH * other.length and one.likeness < other.likeness - _FILLER_DEFICIT
            for other in run[max(index - 1, 0) : index] + run[index + 1 : index + 2]
        )
    ]


def intervals(group: list[Occurrence]) -> Floats:
    """From middle to middle, in samples."""
    return np.diff([(start + stop) / 2 for start, stop, _ in group])


def returns(shape: Floats) -> bool:
    """Whether it ends about where it began. Every piece of a slow drift is like the next, but none is a repetition."""
    return bool(np.linalg.norm(shape[-1] - shape[0]) < _MAX_OPENING * spread(shape))


def is_promising(group: list[Occurrence], stream: Stream) -> bool:
    """Whether a better template might make it convincing."""
    return len(group) > 1 and _evidence(group, stream) > 0


def is_convincing(group: list[Occurrence], stream: Stream) -> bool:
    return len(group) > 1 and _evidence(group, stream) >= _MIN_EVIDENCE


def _evidence(group: list[Occurrence], stream: Stream) -> float:
    """Compares each with the next. The template, being their mean, would flatter them."""
    shapes = np.array([stretched(stream.samples[start:stop], SHAPE_LENGTH) for start, stop, _ in group])
    shapes -= shapes.mean(axis=1, keepdims=True)
    usual = shapes.mean(axis=0)
    swings = (np.abs(np.fft.rfft(usual, axis=0)) ** 2).sum(axis=1).argmax()
    if not returns(usual) or swings * RATE_HZ / np.mean([one.length for one in group]) > _FASTEST_HZ:
        return 0.0
    energies = (shapes**2).sum(axis=(1, 2))
    alike = likeness((shapes[1:] * shapes[:-1]).sum(axis=(1, 2)), energies[1:], energies[:-1])
    # A pause between two is no evidence against them. Other movement is: they were picked out of it.
    paused = np.zeros(len(alike), bool)
    for index, (one, following) in enumerate(pairwise(group)):
        own = stream.energy(one.start, one.stop) + stream.energy(following.start, following.stop)
        between, gap = stream.energy(one.stop, following.start), (following.start - one.stop) / one.length
        alike[index] *= own / (own + between)
        paused[index] = gap > 2 * _TEMPO_CHANGE and between < _STILL_SHARE * gap * own / 2
    chance = _CHANCE_INTRICATE + (_CHANCE_PLAIN - _CHANCE_INTRICATE) * _plainness(usual) ** 4
    of_shape = np.log((1 - chance) / (1 - alike.clip(0, _BEST_LIKENESS))).clip(-1)
    changes = np.diff(np.log(intervals(group))) / _TEMPO_CHANGE
    of_rhythm = _RHYTHM_EVIDENCE * np.maximum(1 - changes**2 / 2, np.where(paused[1:] | paused[:-1], 0, -1))
    return float(of_shape.sum() + of_rhythm.sum())


def _plainness(shape: Floats) -> float:
    """The share of a centred shape's energy that lies in one sine wave along one line."""
    first = np.fft.rfft(shape, axis=0)[1]
    along_one_line = np.linalg.norm([first.real, first.imag], ord=2) ** 2
    return float(2 * along_one_line / len(shape) / (shape**2).sum())
