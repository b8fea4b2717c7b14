"""Nearest neighbours under dynamic time warping, as a scikit-learn estimator."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from situa_classifiers.warping._bank import TemplateBank, in_threads
from situa_classifiers.warping._dtw_series import as_many, as_series
from situa_classifiers.warping._normalising import NORMALISATIONS
from situa_classifiers.warping._votes import Match, Neighbour, weights


class DTWClassifier(ClassifierMixin, BaseEstimator):
    def __init__(
        self,
        k: int = 1,
        *,
        vote: str = "distance",
        normalise: str = "z",
        axes: Sequence[int] | None = None,
        per_axis: bool = False,
        band: int | None = None,
        reject: bool = False,
        threads: int | None = None,
    ) -> None:
        self.k = k
        self.vote = vote
        self.normalise = normalise
        self.axes = axes
        self.per_axis = per_axis
        self.band = band
        self.reject = reject
        self.threads = threads

    def fit(self, X: Iterable[ArrayLike], y: ArrayLike, users: Any = None, reputations: Any = None) -> Self:
        templates = [self._prepared(x) for x in as_many(X, "template")]
        self.classes_, self._codes = np.unique(y, return_inverse=True)
        self._users = np.array([None] * len(templates) if users is None else users, dtype=object)
        self._reputations = np.zeros(len(templates)) if reputations is None else np.array(reputations, dtype=float)
        self._bank = TemplateBank(templates, band=self.band, per_axis=self.per_axis)
        return self

    def _prepared(self, series: np.ndarray) -> np.ndarray:
        return NORMALISATIONS[self.normalise](series if self.axes is None else series[:, list(self.axes)])

    def _ballot(self, x: ArrayLike, user: Any) -> tuple[np.ndarray, list[Neighbour]]:
        check_is_fitted(self)
        indices, distances = self._bank.nearest(self._prepared(as_series(x, "the query")), self.k)
        own = (self._users[indices] == user) & (user is not None)
        votes = weights(self.vote, distances, own, self._reputations[indices] / max(self._reputations.sum(), 1))
        shares = np.bincount(self._codes[indices], votes, len(self.classes_)) / votes.sum()
        labels = self.classes_[self._codes[indices]].tolist()
        return shares, list(map(Neighbour, indices.tolist(), labels, distances.tolist()))

    def matches(self, x: ArrayLike, user: Any = None) -> Match:
        shares, neighbours = self._ballot(x, user)
        return Match(self.classes_.tolist()[shares.argmax()], float(shares.max()), False, neighbours)

    def predict_proba(self, X: Iterable[ArrayLike], users: Any = None) -> np.ndarray:
        queries = list(X)
        pairs = list(zip(queries, [None] * len(queries) if users is None else users, strict=True))
        return np.array(in_threads(lambda pair: self._ballot(*pair)[0], pairs, self.threads))

    def predict(self, X: Iterable[ArrayLike], users: Any = None) -> np.ndarray:
        return self.classes_[self.predict_proba(X, users).argmax(axis=1)]
