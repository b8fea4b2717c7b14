"""What a template library computes: cutting gestures out at one rate, answering, learning from feedback, comparing."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

import situa_classifiers as engine  # which puts off importing scikit-learn and numba
from situa_classifiers._scenario import UNKNOWN
from situa_classifiers.warping._comparing import Comparer
from situa_classifiers.warping._motion import STILL_G, spread, stretched
from situa_classifiers.warping._normalising import NORMALISATIONS
from situa_classifiers.warping._splitting import split_gestures
from situa_classifiers.warping._votes import Match, updated_reputations, weights

# A phone's rate. Distances grow with length, so templates from different devices must share one.
RATE_HZ = 50
_NORMALISE = "shape"
_CANDIDATES = 10  # templates that vote, and that suggest corrections
_SHARPNESS = 4  # a rival a fifth further away leaves a confidence of about 0.8
# The share added to a vote for being one's own, and again for the best reputation: it settles a close call only.
_BIAS = 0.1
_HALF_EARNED = 2  # the reputation that earns half its bias
# In a stream that goes on, a gesture is over once this much rest has followed it.
_RESTED_S = 0.6
# What is looked at again with the next part: rest to measure movement against, and a start too gentle to tell yet.
_LEAD_S = 2.0
# A gesture given alone loses stillness of at least this long at its ends. The last of it stays, for a gentle start.
_LEAST_REST_S, _REST_TRIMMED = 0.5, 0.7


class Cut(NamedTuple):
    samples: np.ndarray  # (time, 3) in g, at RATE_HZ
    start_s: float
    end_s: float

    @property
    def moves(self) -> bool:
        """If not, it is noise, which normalising would blow up into a shape."""
        return spread(self.samples) >= STILL_G


class Comparison(NamedTuple):
    distance: float
    path: list[list[int]]


def cut_gestures(
    samples: np.ndarray, rate_hz: float, split: bool, more: bool, longest_s: float
) -> tuple[list[Cut], int]:
    """The gestures up to `longest_s`, and the sample from which a stream that goes on must be given again."""
    spans, resume_at = split_gestures(samples, rate_hz) if split else [_moving(samples, rate_hz)], len(samples)
    if more:
        going_on = spans and len(samples) - spans[-1][1] < _RESTED_S * rate_hz
        undecided = spans.pop()[0] if going_on else len(samples)
        # Of endless movement, only enough is kept to know that it is too long.
        undecided = max(undecided, len(samples) - round(longest_s * rate_hz))
        resume_at = max(undecided - round(_LEAD_S * rate_hz), spans[-1][1] if spans else 0)
    return [
        Cut(stretched(samples[start:stop], round((stop - start) * RATE_HZ / rate_hz)), start / rate_hz, stop / rate_hz)
        for start, stop in spans
        if (stop - start) / rate_hz <= longest_s
    ], resume_at


def _moving(samples: np.ndarray, rate_hz: float) -> tuple[int, int]:
    """Without the rest at either end, which would be compared as part of the shape."""

    def rest(own: np.ndarray) -> int:
        starts = range(0, len(own) - length + 1, max(length // 10, 1))
        moves_at = next((at for at in starts if spread(own[at : at + length]) >= STILL_G), 0)
        return moves_at and moves_at + round(length * _REST_TRIMMED)

    length = round(_LEAST_REST_S * rate_hz)
    start, stop = rest(samples), len(samples) - rest(samples[::-1])
    return (start, stop) if stop - start >= length else (0, len(samples))


class Recogniser:
    """It holds no person's reputations, so one serves everyone who has the same templates."""

    def __init__(self, templates: Sequence[np.ndarray], labels: Sequence[str]) -> None:
        self._classifier = engine.DTWClassifier(_CANDIDATES, normalise=_NORMALISE, repeated=False)
        self._classifier.fit(templates, labels)
        self._reaches = dict(zip(self._classifier.classes_.tolist(), self._classifier.thresholds_, strict=True))

    def answer(self, cut: Cut, personal: Sequence[bool], reputations: Sequence[float]) -> Match:
        """Shafigh's vote by distance, with both his biases: for a person's own templates and for reputation.

        Each gesture casts only its best vote, or a single correction could never prevail over many shared examples.
        """
        if not cut.moves:
            return Match(UNKNOWN, 0.0, True, [])
        neighbours = self._classifier.matches(cut.samples).neighbours
        distances = np.array([neighbour.distance for neighbour in neighbours])
        votes: dict[str, float] = {}
        for (index, label, _), nearness in zip(neighbours, _nearness(distances), strict=True):
            earned = reputations[index] / (reputations[index] + _HALF_EARNED)
            votes[label] = max(votes.get(label, 0), nearness * (1 + _BIAS * (personal[index] + earned)))
        winner = max(votes, key=votes.__getitem__)
        if next(own.distance for own in neighbours if own.label == winner) > self._reaches[winner]:
            return Match(UNKNOWN, 0.0, True, neighbours)
        return Match(
            winner, 1 / sum((vote / votes[winner]) ** _SHARPNESS for vote in votes.values()), False, neighbours
        )


def _nearness(distances: np.ndarray) -> list[float]:
    unbiased = np.zeros(len(distances))
    return list(map(float, weights("distance", distances, unbiased, unbiased)))


def reputation_changes(match: Match, actual: str, reputations: Mapping[int, float]) -> dict[int, float]:
    """What feedback adds to each reputation. Here a neighbour's index may be any id, as in `reputations`."""
    ids = [neighbour.index for neighbour in match.neighbours]
    in_order = [neighbour._replace(index=at) for at, neighbour in enumerate(match.neighbours)]
    before = [reputations.get(own, 0.0) for own in ids]
    changes = (
        updated_reputations(before, Match(match.label, match.confidence, match.rejected, in_order), actual) - before
    )
    return {own: change for own, change in zip(ids, changes.tolist(), strict=True) if change}


def compare(first: np.ndarray, second: np.ndarray) -> Comparison:
    """The distance is a Recogniser's. The path is found on what it compares, and fits the samples as they are given."""
    (distance,) = Comparer([second], _NORMALISE, None, None, False).distances(first)
    path = engine.dtw_path(*map(NORMALISATIONS[_NORMALISE], (first, second)))
    return Comparison(float(distance), path.tolist())
