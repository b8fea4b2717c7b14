"""The Bayesian network over named features. The activity is node 0, and feature i is node i + 1."""

import base64
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from situa_classifiers._document import Document
from situa_classifiers._settings import ACTIVITY_NODE
from situa_classifiers.activity._arrays import HALF, as_text, packed, unpacked
from situa_classifiers.activity._classifier import Frame, temper
from situa_classifiers.bayes._conditioned import ConditionedNetwork, Ints
from situa_classifiers.bayes._dirichlet import Layout, count, mean_tables
from situa_classifiers.bayes._discretizer import bin_edges, discretize
from situa_classifiers.bayes._equal_width import equal_width_edges, interpolated
from situa_classifiers.bayes._graph import CLASS, parents_first
from situa_classifiers.bayes._inference import Inference, inference_for
from situa_classifiers.bayes._structure import naive_parents, tree_parents
from situa_sensors import InputError
from situa_sensors._recording import Floats

# A server holds thousands of models, so a large scenario gets fewer bins, to keep its tables near this size.
_TABLE_BYTES = 400_000
_MIN_BINS, _MAX_BINS = 8, 16
_MAX_CELLS = 2**24
# Counts keep this many significant bits. That is finer than the tables made from them, and packs far smaller than 11.
_COUNT_BITS = 5

_Parents = tuple[tuple[int, ...], ...]


class _StoredNode(Document):
    feature: str
    parents: Annotated[list[str], Field(max_length=4)]
    edges: Annotated[list[float], Field(min_length=1, max_length=255)]


class _StoredNetwork(Document):
    activities: Annotated[list[str], Field(min_length=1)]
    activity_parents: Annotated[list[str], Field(max_length=3)]
    nodes: Annotated[list[_StoredNode], Field(min_length=1)]
    counts: str  # float16: every node's counts in turn, the activity's first


class Network:
    def __init__(
        self, frame: Frame, columns: Ints, edges: Floats, parents: _Parents, counts: Sequence[Floats] | bytes
    ) -> None:
        """Bytes are counts that are packed already."""
        self.frame, self.columns, self.edges = frame, columns, edges
        self.layout = _layout(frame, parents, len(frame.activities), edges.shape[1] + 1)
        # Kept packed: they are mostly zeros, and only needed again to save or update.
        self._packed = counts if isinstance(counts, bytes) else _packed(counts)

    @classmethod
    def learn(cls, frame: Frame, rows: Floats, labels: Ints, prior: Self | None) -> Self:
        """A prior keeps its bins and links. Features that it lacks are added beside them."""
        settings, columns = frame.settings, frame.features.chosen(frame.settings)
        if settings.structure != "drawn":
            columns = columns[~np.isnan(rows[:, columns]).all(axis=0)]
        if prior:
            columns = np.setdiff1d(columns, prior.columns)
        bins = prior.edges.shape[1] + 1 if prior else _bins(frame, columns)
        values = rows.take(columns, axis=1)
        edges = (bin_edges if settings.discretizer == "smoothed" else equal_width_edges)(values, bins)
        parents = _structure(frame, columns, labels, discretize(values, edges))
        if prior:
            shift = len(prior.columns)
            parents = (*prior.layout.parents, *(tuple(p and p + shift for p in own) for own in parents[1:]))
            columns, edges = np.append(prior.columns, columns), np.concatenate([prior.edges, edges])
        layout = _layout(frame, parents, len(frame.activities), bins)
        counts = count(layout, labels, discretize(rows.take(columns, axis=1), edges))
        for own, earlier in zip(counts, prior._counts() if prior else (), strict=False):
            own += earlier
        return cls(frame, columns, edges, parents, counts)

    @classmethod
    def restore(cls, frame: Frame, stored: dict[str, Any], *, strict: bool) -> Self:
        own = _StoredNetwork.model_validate(stored)
        names = [ACTIVITY_NODE, *(node.feature for node in own.nodes)]
        labels, columns = frame.places_of(own.activities, names[1:], strict=strict)
        numbers = {name: number for number, name in enumerate(names)}
        named = [own.activity_parents, *(node.parents for node in own.nodes)]
        if not all(parent in numbers and parents.count(parent) == 1 for parents in named for parent in parents):
            raise ValueError("a link leads to a feature that it does not have")
        parents = tuple(tuple(numbers[parent] for parent in parents) for parents in named)
        parents_first(parents, names)
        edges = np.array([node.edges for node in own.nodes])
        counts = _counts(own.counts, _layout(frame, parents, len(labels), edges.shape[1] + 1))

        chosen = np.isin(columns, frame.features.chosen(frame.settings))
        if chosen.all() and np.array_equal(labels, np.arange(len(frame.activities))):
            return cls(frame, columns, edges, parents, base64.b64decode(own.counts))
        kept = {old: new for new, old in enumerate([CLASS, *(np.flatnonzero(chosen) + 1).tolist()])}
        moved = (labels[:, None] == np.arange(len(frame.activities))).astype(np.float64)
        counts = _along_class(parents, counts, moved)
        # A parent that is left out is summed over.
        counts = [counts[n].sum(tuple(axis for axis, p in enumerate(parents[n]) if p not in kept)) for n in kept]
        parents = tuple(tuple(kept[parent] for parent in parents[node] if parent in kept) for node in kept)
        return cls(frame, columns[chosen], edges[chosen], parents, counts)

    def stored(self) -> dict[str, Any]:
        names = self.node_names()
        parents = [[names[parent] for parent in own] for own in self.layout.parents]
        nodes = [
            _StoredNode(feature=name, parents=own, edges=edges.tolist())
            for name, own, edges in zip(names[1:], parents[1:], self.edges, strict=True)
        ]
        activities = list(self.frame.activities)
        return _StoredNetwork(
            activities=activities, activity_parents=parents[CLASS], nodes=nodes, counts=as_text(self._packed)
        ).model_dump()

    def scaled(self, shares: Floats) -> Self:
        return self._with(_along_class(self.layout.parents, self._counts(), np.diag(shares)))

    def updated(self, rows: Floats, labels: Ints, weight: float) -> Self:
        added = count(self.layout, labels, self._states(rows), np.full(len(labels), weight))
        return self._with([old + new for old, new in zip(self._counts(), added, strict=True)])

    def scores(self, row: Floats, wanted: Ints) -> Floats:
        inference, usual = self._compiled
        logs = inference.log_likelihoods(self._states(row[None]), wanted)[0]
        return temper(logs, row, self.columns, usual, wanted)

    def evidence(self, row: Floats, activity: int, rival: int) -> Floats | None:
        """Each used feature's term in log P(row | activity) / P(row | rival), or None if that is no sum of terms."""
        inference, _ = self._compiled
        if not isinstance(inference, ConditionedNetwork):
            return None
        terms = inference.terms(self._states(row[None])[0])
        return terms[:, activity] - terms[:, rival]

    def node_names(self) -> list[str]:
        return [ACTIVITY_NODE, *(self.frame.features.names[column] for column in self.columns)]

    def tables(self) -> list[Floats]:
        """P(node | parents), as `mean_tables` lays them out."""
        return self._tables_of(self._counts())

    def _tables_of(self, counts: list[Floats]) -> list[Floats]:
        if self.frame.settings.discretizer == "interpolated":
            counts = interpolated(self.layout, counts, (False, *[True] * len(self.columns)))
        return mean_tables(self.layout, counts, self.frame.settings.alpha)

    @cached_property
    def _compiled(self) -> tuple[Inference, np.ndarray]:
        """What answers queries, and each feature's mean log probability in training, as (features, activities)."""
        tables = self._tables_of(counts := self._counts())
        usual = np.full((len(self.columns), len(self.frame.activities)), -math.log(self.edges.shape[1] + 1))
        for node, parents in list(enumerate(self.layout.parents))[1:]:
            own = counts[node][tuple(slice(self.layout.sizes[parent]) for parent in parents)]
            others = tuple(axis for axis, other in enumerate((*parents, node)) if other != CLASS)
            totals = own.sum(axis=others)
            np.divide((own * np.log(tables[node])).sum(axis=others), totals, out=usual[node - 1], where=totals > 0)
        return inference_for(self.layout.parents, tables, compact=True)[0], usual.astype(np.float32)

    def _states(self, rows: Floats) -> Ints:
        return discretize(rows.take(self.columns, axis=1), self.edges)

    def _counts(self) -> list[Floats]:
        return _counts(self._packed, self.layout)

    def _with(self, counts: Sequence[Floats]) -> Self:
        return type(self)(self.frame, self.columns, self.edges, self.layout.parents, counts)


def refuse_oversized_drawing(frame: Frame) -> None:
    """A drawn network's size is known before there is any data. Raises InputError, as training would."""
    columns = frame.features.chosen(frame.settings)
    _layout(frame, _drawn_parents(frame, columns), len(frame.activities), _bins(frame, columns))


def _bins(frame: Frame, columns: Ints) -> int:
    fitting = int((_TABLE_BYTES / max(len(columns), 1) / len(frame.activities)) ** 0.5)
    return frame.settings.bins or min(max(fitting, _MIN_BINS), _MAX_BINS)


def _structure(frame: Frame, columns: Ints, labels: Ints, states: Ints) -> _Parents:
    if frame.settings.structure == "naive" or not len(columns):
        return naive_parents(len(columns))
    if frame.settings.structure == "tree":
        sensors = frame.features.sensor_of[columns]
        groups = [np.flatnonzero(sensors == sensor).tolist() for sensor in np.unique(sensors)]
        return tree_parents(labels, states, [True] * len(columns), groups)
    return _drawn_parents(frame, columns)


def _drawn_parents(frame: Frame, columns: Ints) -> _Parents:
    drawn = frame.settings.parents
    numbers = {name: node for node, name in enumerate([ACTIVITY_NODE, *(frame.features.names[c] for c in columns)])}
    return tuple(tuple(sorted(numbers[parent] for parent in drawn[name])) for name in numbers)


def _layout(frame: Frame, parents: _Parents, activities: int, bins: int) -> Layout:
    features = len(parents) - 1
    smoothed = frame.settings.discretizer == "smoothed"
    layout = Layout(parents, (activities, *[bins] * features), (False, *[smoothed] * features))
    if (cells := sum(math.prod(layout.count_shape(node)) for node in range(len(parents)))) > _MAX_CELLS:
        raise InputError(
            f"The network's tables would have {cells:,} cells, and the limit is {_MAX_CELLS:,}. "
            "Give the scenario fewer `bins`, `features` or `links`."
        )
    return layout


def _packed(counts: Sequence[Floats]) -> bytes:
    fractions, powers = np.frexp(np.concatenate([own.ravel() for own in counts]))
    return packed(np.ldexp(np.rint(fractions * 2**_COUNT_BITS), powers - _COUNT_BITS), HALF)


def _counts(data: bytes | str, layout: Layout) -> list[Floats]:
    shapes = [layout.count_shape(node) for node in range(len(layout.parents))]
    ends = np.cumsum([math.prod(shape) for shape in shapes])
    flat = unpacked(data, HALF, (int(ends[-1]),), "counts")
    if not (flat >= 0).all():
        raise ValueError("its counts are damaged")
    return [flat[end - math.prod(shape) : end].reshape(shape) for end, shape in zip(ends.tolist(), shapes, strict=True)]


def _along_class(parents: _Parents, counts: Sequence[Floats], matrix: Floats) -> list[Floats]:
    """Each table's activity axis times `matrix`, which is (activities before, activities after)."""
    changed = []
    for node, own in enumerate(counts):
        if CLASS in (axes := (*parents[node], node)):
            own = np.moveaxis(np.moveaxis(own, axes.index(CLASS), -1) @ matrix, -1, axes.index(CLASS))
        changed.append(own)
    return changed
