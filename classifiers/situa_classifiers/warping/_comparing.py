"""Measures movements against a classifier's templates: whole, or piece by piece if they repeat."""

import numpy as np

from situa_classifiers.warping._bank import TemplateBank
from situa_classifiers.warping._motion import spread, stretched
from situa_classifiers.warping._normalising import NORMALISATIONS
from situa_classifiers.warping._periods import find_period

_LONGEST = 400  # samples kept of one shape: beyond this, cost grows and slopes are mostly noise
_MIN_PERIODS = 4  # a single gesture, such as the letter W, may swing to and fro three times
_SURVEYED = 32  # templates that suffice to tell whether they repeat
_PIECES, _PIECE_PERIODS, _PIECE_SAMPLES = 10, 1.5, 24  # a piece still holds a period if the tempo drops by a third
# Multiples of the golden ratio spread the pieces evenly, yet never in step with the period.
_PIECE_PLACES = np.arange(1, _PIECES + 1) * (5**0.5 - 1) / 2 % 1
# The rate and unit are unknown, so `find_period` is shown a brisk movement at a rate that suits short periods.
_NOMINAL_G, _NOMINAL_HZ, _NOMINAL_LONGEST_S = 0.5, 25.0, 80.0


def evenly(count: int, most: int) -> np.ndarray:
    """Up to `most` indices, spread over `range(count)`."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def piece_length(templates: list[np.ndarray], repeated: bool | None) -> int | None:
    """Samples in a piece, or None to compare movements whole. If `repeated` is None, most templates must repeat."""
    surveyed = [templates[index] for index in evenly(len(templates), _SURVEYED)]
    periods = [(period, len(series)) for series in surveyed if (period := _period(series))]
    repeating = sum(length >= _MIN_PERIODS * period for period, length in periods)
    if repeated is None and 2 * repeating <= len(surveyed):
        return None
    if not periods:
        raise ValueError("repeated=True, but no template repeats: give recordings of several periods each")
    return round(_PIECE_PERIODS * float(np.median([period for period, _ in periods])))


def _period(series: np.ndarray) -> float | None:
    """In samples, from the three axes that move most."""
    strongest = series[:, np.argsort(-series.var(axis=0))[:3]]
    if not (size := spread(strongest)):
        return None
    nominal = np.pad((strongest - strongest.mean(axis=0)) * _NOMINAL_G / size, [(0, 0), (0, 3 - strongest.shape[1])])
    rate_hz = max(_NOMINAL_HZ, len(series) / _NOMINAL_LONGEST_S)
    period_s = find_period(nominal, rate_hz)
    return None if period_s is None else period_s * rate_hz


class Comparer:
    """With a `piece` length, neither the number of repetitions nor where a recording starts matters.

    The distance is then the root mean square, over the query's pieces, of that to the template's closest piece.
    """

    def __init__(
        self, templates: list[np.ndarray], normalise: str, piece: int | None, band: int | None, per_axis: bool
    ) -> None:
        self._normalise, self._piece, self._band, self._per_axis = normalise, piece, band, per_axis
        self.shapes = normalise == "shape"
        parts = [self._parts(series) for series in templates]
        self._firsts = np.cumsum([0, *map(len, parts[:-1])])
        flat = [part for of_template in parts for part in of_template]
        self._bank = TemplateBank(flat, band=band, per_axis=per_axis, by_length=self.shapes)

    def distances(self, series: np.ndarray) -> np.ndarray:
        closest = [np.minimum.reduceat(self._bank.distances(part), self._firsts) for part in self._parts(series)]
        return closest[0] if len(closest) == 1 else np.sqrt(np.square(closest).mean(axis=0))

    def nearest(self, series: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        if self._piece is None:
            return self._bank.nearest(self._parts(series)[0], k)
        return nearest_of(self.distances(series), k)

    def from_stillness(self, template: np.ndarray) -> float:
        """How far keeping still, in the template's mean position, is from it."""
        alone = Comparer([template], self._normalise, self._piece, self._band, self._per_axis)
        return float(alone.distances(np.tile(template.mean(axis=0), (len(template), 1)))[0])

    def _parts(self, series: np.ndarray) -> list[np.ndarray]:
        if self._piece is not None:
            starts = np.unique((_PIECE_PLACES * max(len(series) - self._piece, 0)).astype(int))
            parts = [_thinned(series[start : start + self._piece], _PIECE_SAMPLES) for start in starts]
        else:
            parts = [_thinned(series, _LONGEST) if self.shapes else series]
        return [NORMALISATIONS[self._normalise](part) for part in parts]


def nearest_of(distances: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    indices = distances.argsort(kind="stable")[:k]
    return indices, distances[indices]


def _thinned(series: np.ndarray, most: int) -> np.ndarray:
    return stretched(series, most) if len(series) > most else series
