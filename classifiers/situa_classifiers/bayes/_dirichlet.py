"""Learns a network's tables: counts update Dirichlet priors, and each table row is the posterior's mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from situa_classifiers.bayes._conditioned import Ints, moved
from situa_classifiers.bayes._graph import CLASS
from situa_sensors._recording import Floats

# How far, in bins, a count spreads to its neighbours: along the node's own axis, and along a parent's.
_SPREAD_BINS, _PARENT_SPREAD_BINS = 0.5, 0.6
# This share of it spreads this many times further, so that a bin far from the data still tells near from far.
_FAR_SHARE, _FAR = 0.15, 4.0
# Keeps every probability above zero when alpha is 0.
_LEAST_ALPHA = 1e-12


@dataclass(frozen=True)
class Layout:
    """A network without its numbers. Each field has one entry per node."""

    parents: tuple[tuple[int, ...], ...]
    sizes: tuple[int, ...]
    smoothed: tuple[bool, ...]  # whether the states are bins of a number, so that neighbours are alike

    def count_shape(self, node: int) -> tuple[int, ...]:
        """(first parent, …, last parent, node). A feature parent has one more place, last, for `unobserved`."""
        return (*(self.sizes[parent] + (parent != CLASS) for parent in self.parents[node]), self.sizes[node])


def count(layout: Layout, classes: Ints, states: Ints, weights: Floats | None = None) -> list[Floats]:
    """Each node's counts, from rows of a class and its features' states."""
    columns = np.column_stack([classes, states]).T.copy()  # (nodes, rows)
    counts = []
    for node, parents in enumerate(layout.parents):
        shape, seen = layout.count_shape(node), columns[node] >= 0
        cells = np.ravel_multi_index(tuple(columns[[*parents, node]][:, seen]), shape, mode="wrap")
        tally = np.bincount(cells, None if weights is None else weights[seen], int(np.prod(shape)))
        counts.append(tally.astype(np.float64).reshape(shape))
    return counts


def mean_tables(layout: Layout, counts: Sequence[Floats], alpha: float) -> list[Floats]:
    """P(node | parents) for each node, laid out (first parent, …, last parent, node).

    Among categories the prior is uniform, `alpha` to each state. Where bins make a table sparse, the prior is worth
    `alpha` rows in all, and is the node's distribution given the class alone, so that rare rows fall back on that.
    """
    alpha = max(alpha, _LEAST_ALPHA)
    tables = []
    for node, parents in enumerate(layout.parents):
        observed = tuple(slice(layout.sizes[parent]) for parent in parents)
        if not any(layout.smoothed[other] for other in (node, *parents)):
            tables.append(_rows_to_one(counts[node][observed] + alpha))
            continue
        spread = counts[node] @ _spread(layout.sizes[node], _SPREAD_BINS) if layout.smoothed[node] else counts[node]
        features = tuple(axis for axis, parent in enumerate(parents) if parent != CLASS)
        table = _rows_to_one(spread.sum(axis=features, keepdims=True) + alpha / layout.sizes[node])
        if features:
            spread = spread[observed]
            for axis in features:
                if layout.smoothed[parents[axis]]:
                    spread = moved(spread, axis, -1) @ _spread(spread.shape[axis], _PARENT_SPREAD_BINS)
                    spread = moved(spread, -1, axis)
            table = _rows_to_one(spread + alpha * table)
        tables.append(table)
    return tables


@lru_cache(maxsize=128)
def _spread(bins: int, width_bins: float) -> Floats:
    """Row i shares one count among the bins round i."""
    distances = np.arange(bins)[:, None] - np.arange(bins)
    near, far = (_rows_to_one(np.exp(-0.5 * (distances / width) ** 2)) for width in (width_bins, _FAR * width_bins))
    return (1 - _FAR_SHARE) * near + _FAR_SHARE * far


def _rows_to_one(weights: Floats) -> Floats:
    return weights / weights.sum(axis=-1, keepdims=True)
