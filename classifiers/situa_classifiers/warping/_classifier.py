"""Nearest neighbours under dynamic time warping, as a scikit-learn estimator."""

from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from situa_classifiers._scenario import UNKNOWN
from situa_classifiers.warping._bank import in_threads
from situa_classifiers.warping._comparing import Comparer, nearest_of, piece_length
from situa_classifiers.warping._dtw_series import as_many, as_series, whole_number
from situa_classifiers.warping._normalising import NORMALISATIONS
from situa_classifiers.warping._rejection import reaches
from situa_classifiers.warping._votes import VOTES, Match, Neighbour, shares, tally, weights

# Three voters outvote one odd template, but only a class with several examples can muster them.
_VOTERS, _EXAMPLES_FOR_A_VOTE = 3, 5


class DTWClassifier(ClassifierMixin, BaseEstimator):
    """Names a movement after the nearest templates. Each is (time, axes), of any length.

    `k` neighbours `vote`: "simple", "distance", or distance with a bias to the "user"'s own templates or to those of
    good "reputation". `normalise` is "shape", "none", "centre", "z", "joint_z", "l2" or "joint_l2". `axes` are the
    columns to use. `per_axis` and `band` are as in `dtw_distances`. `repeated` says whether the movements are
    recordings of many repetitions; with "shape" the templates tell. With `reject`, `predict` answers "unknown" to
    movement that matches nothing, and `tolerance` scales how far it may stray.
    """

    def __init__(
        self,
        k: int | None = None,
        *,
        vote: str = "distance",
        normalise: str = "shape",
        axes: Sequence[int] | None = None,
        per_axis: bool = False,
        band: int | None = None,
        repeated: bool | None = None,
        reject: bool = False,
        tolerance: float = 1.0,
        threads: int | None = None,
    ) -> None:
        self.k = k
        self.vote = vote
        self.normalise = normalise
        self.axes = axes
        self.per_axis = per_axis
        self.band = band
        self.repeated = repeated
        self.reject = reject
        self.tolerance = tolerance
        self.threads = threads

    def fit(self, X: Iterable[ArrayLike], y: ArrayLike, users: Any = None, reputations: Any = None) -> Self:
        """`users` says whose each template is, or None for a shared one. `reputations` are 0 or more."""
        if not (given := as_many(X, "template")):
            raise ValueError("there are no templates: give at least one (time, axes) array")
        self._check_settings(given[0].shape[1])
        labels = _one_each(column_or_1d(y, warn=True), len(given), "labels")
        check_classification_targets(np.tile(labels, 3))  # one template a class is normal here, and no regression
        owners = _users(users, len(given))
        standing = np.zeros(len(given)) if reputations is None else np.array(reputations, dtype=float)
        if not (np.isfinite(_one_each(standing, len(given), "reputations")) & (standing >= 0)).all():
            raise ValueError("reputations must be finite numbers, 0 or more")
        templates = [self._chosen(series) for series in given]
        may_repeat = self.normalise == "shape" if self.repeated is None else self.repeated
        piece = piece_length(templates, self.repeated) if may_repeat else None
        self._comparer = Comparer(templates, self.normalise, piece, self.band, self.per_axis)
        self._templates, self._users, self._reputations = templates, owners, standing
        self._reaches: np.ndarray | None = None
        self.classes_, self._codes = np.unique(labels, return_inverse=True)
        self.n_axes_, self.repeated_ = given[0].shape[1], piece is not None
        # A recording of repeated movement has already pooled many pieces. A bias needs voters to act on.
        well_stocked = np.bincount(self._codes).min() >= _EXAMPLES_FOR_A_VOTE and not self.repeated_
        self.k_ = min(self.k or (_VOTERS if well_stocked or self.vote in ("user", "reputation") else 1), len(given))
        return self

    def predict(self, X: Iterable[ArrayLike], users: Any = None) -> np.ndarray:
        answers = self._each(self._elect, X, users)
        codes = [code for code, _ in answers]
        labels = self.classes_[codes]
        if not self.reject:
            return labels
        rejected = np.array([distance for _, distance in answers]) > self.thresholds_[codes]
        return np.where(rejected, UNKNOWN, labels if labels.dtype.kind == "U" else labels.astype(object))

    def score(self, X: Iterable[ArrayLike], y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The share that is right. scikit-learn's own cannot compare "unknown" with labels that are numbers."""
        answers = self.predict(X).astype(object)
        right = answers == _one_each(column_or_1d(y), len(answers), "labels").astype(object)
        return float(np.average(right, weights=None if sample_weight is None else np.asarray(sample_weight, float)))

    def predict_proba(self, X: Iterable[ArrayLike], users: Any = None) -> np.ndarray:
        """Each class's share of the vote, given that the movement is one of them."""
        return np.reshape([ballot[0] for ballot in self._each(self._ballot, X, users)], (-1, len(self.classes_)))

    def matches(self, x: ArrayLike, user: Any = None) -> Match:
        """One movement's answer with its evidence. It is rejected if it matches nothing, whatever `reject` says."""
        check_is_fitted(self)
        by_class, indices, distances = self._ballot(self._chosen(as_series(x, "the query", self.n_axes_)), user)
        labels, code = self.classes_.tolist(), by_class.argmax()
        voters = zip(indices.tolist(), distances.tolist(), strict=True)
        neighbours = [Neighbour(index, labels[self._codes[index]], distance) for index, distance in voters]
        if distances[self._codes[indices] == code][0] > self.thresholds_[code]:
            return Match(UNKNOWN, 0.0, True, neighbours)
        return Match(labels[code], float(by_class[code]), False, neighbours)

    @property
    def thresholds_(self) -> np.ndarray:
        """Each class's distance beyond which movement is rejected, measured on the templates when first needed."""
        if self._reaches is None:
            self._reaches = reaches(self._comparer, self._templates, self._codes)
        return self.tolerance * self._reaches

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _check_settings(self, axes: int) -> None:
        for name, choices in (("vote", VOTES), ("normalise", tuple(NORMALISATIONS)), ("repeated", (None, True, False))):
            if getattr(self, name) not in choices:
                raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {getattr(self, name)!r}")
        if self.k is not None:
            whole_number(self.k, "k", 1)
        if not isinstance(self.tolerance, Real) or not self.tolerance > 0:
            raise ValueError(f"tolerance must be a number above 0, not {self.tolerance!r}")
        if self.axes is not None:
            columns = np.asarray(self.axes)
            if columns.ndim != 1 or columns.dtype.kind not in "iu" or not np.isin(columns, range(axes)).all():
                raise ValueError(f"axes must list column numbers from 0 to {axes - 1}, not {self.axes!r}")

    def _chosen(self, series: np.ndarray) -> np.ndarray:
        return series.copy() if self.axes is None else series[:, list(self.axes)]

    def _each(self, answer: Callable[[np.ndarray, Any], Any], X: Iterable[ArrayLike], users: Any) -> list[Any]:
        check_is_fitted(self)
        queries = as_many(X, "query", self.n_axes_)
        asked = list(zip(queries, _users(users, len(queries)), strict=True))
        return in_threads(lambda pair: answer(self._chosen(pair[0]), pair[1]), asked, self.threads)

    def _totals(self, indices: np.ndarray, distances: np.ndarray, user: Any) -> np.ndarray:
        own = np.array([user is not None and owner == user for owner in self._users[indices]])
        earned = self._reputations[indices]
        votes = weights(self.vote, distances, own, earned / (1 + earned.max()))
        return tally(votes, self._codes[indices], len(self.classes_))

    def _elect(self, series: np.ndarray, user: Any) -> tuple[int, float]:
        """The winning class and its nearest distance, for which the pruned search is enough."""
        indices, distances = self._comparer.nearest(series, self.k_)
        code = int(self._totals(indices, distances, user).argmax())
        return code, distances[self._codes[indices] == code][0]

    def _ballot(self, series: np.ndarray, user: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each class's share, and the voters' indices and distances."""
        everyone, by_class = self._comparer.distances(series), np.full(len(self.classes_), np.inf)
        np.minimum.at(by_class, self._codes, everyone)
        indices, distances = nearest_of(everyone, self.k_)
        return shares(self._totals(indices, distances, user), distances[-1], by_class), indices, distances


def _one_each(values: np.ndarray, count: int, name: str) -> np.ndarray:
    if values.shape != (count,):
        raise ValueError(f"there are {count} movements but {values.size} {name}: give one for each")
    return values


def _users(users: Any, count: int) -> np.ndarray:
    return np.full(count, None) if users is None else _one_each(np.array(users, dtype=object), count, "users")
