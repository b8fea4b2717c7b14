"""Exact dynamic time warping. A distance is the root of the least sum of squared differences along a path."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from situa_classifiers._compiled import compiled, compiled_without_gil
from situa_classifiers.warping._bank import TemplateBank, in_threads
from situa_classifiers.warping._dtw_series import as_many, as_series, whole_number


def dtw_distances(
    query: ArrayLike, templates: Iterable[ArrayLike], *, band: int | None = None, per_axis: bool = False
) -> np.ndarray:
    """The distance from `query` to each template. All are (time, axes), of any lengths.

    `band` keeps paths within that many samples of the diagonal, widened by the difference in length.
    `per_axis` warps each axis alone, and gives the root of the summed squares of their distances.
    """
    return TemplateBank(templates, band=band, per_axis=per_axis).distances(query)


def dtw_matrix(
    queries: Iterable[ArrayLike],
    templates: Iterable[ArrayLike],
    *,
    band: int | None = None,
    per_axis: bool = False,
    threads: int | None = None,
) -> np.ndarray:
    """`dtw_distances` for a batch, as (queries, templates), by default on every processor."""
    bank = TemplateBank(templates, band=band, per_axis=per_axis)
    return np.reshape(in_threads(bank.distances, as_many(queries, "query", bank.axes), threads), (-1, len(bank)))


def dtw_path(a: ArrayLike, b: ArrayLike, *, band: int | None = None) -> np.ndarray:
    """The best warping path, as (steps, 2): indices into `a` and `b`. Memory grows with their lengths' sum."""
    first = as_series(a, "a")
    second = as_series(b, "b", first.shape[1])
    longest, longer = max(len(first), len(second)), len(second) - len(first)
    width = longest if band is None else min(whole_number(band, "band", 0), longest)
    enters, leaves = _spans(first, second, min(longer, 0) - width, max(longer, 0) + width)
    steps = leaves - enters + 1
    rows = np.repeat(np.arange(len(first)), steps)
    return np.column_stack([rows, np.arange(len(rows)) - (np.cumsum(steps) - steps - enters)[rows]])


@compiled_without_gil
def _spans(a: np.ndarray, b: np.ndarray, earliest: int, latest: int) -> tuple[np.ndarray, np.ndarray]:
    """The columns at which the path enters and leaves each row, by Hirschberg's halving."""
    enters, leaves = np.zeros(len(a), np.intp), np.full(len(a), len(b) - 1)
    pending = [(0, len(a) - 1)]
    while pending:
        top, bottom = pending.pop()
        if top < bottom:
            middle, start, stop = (top + bottom) // 2, enters[top], leaves[bottom] + 1
            shift = start - top
            left, entered = _crossing(
                a[top : bottom + 1], b[start:stop], middle - top, earliest - shift, latest - shift
            )
            leaves[middle], enters[middle + 1] = start + left, start + entered
            pending.append((top, middle))
            pending.append((middle + 1, bottom))
    return enters, leaves


@compiled
def _crossing(a: np.ndarray, b: np.ndarray, middle: int, earliest: int, latest: int) -> tuple[int, int]:
    """The columns at which the best path leaves row `middle` and enters the next."""
    costs = np.full(len(b), np.inf)
    crossings = np.zeros(len(b), np.intp)  # of the best path to each cell: the sum of the two columns
    for i in range(len(a)):
        start = max(0, i + earliest)
        corner = 0.0 if i == 0 else costs[start - 1] if start else np.inf
        corner_crossing, left, left_crossing = crossings[max(start - 1, 0)], np.inf, 0
        for j in range(start, min(len(b), i + latest + 1)):
            above, above_crossing = costs[j], crossings[j]
            if i == middle + 1:
                corner_crossing, above_crossing = 2 * j - 1, 2 * j
            if corner <= min(above, left):
                left, left_crossing = corner, corner_crossing
            elif above <= left:
                left, left_crossing = above, above_crossing
            for axis in range(a.shape[1]):
                left += (a[i, axis] - b[j, axis]) ** 2
            costs[j], crossings[j] = left, left_crossing
            corner, corner_crossing = above, above_crossing
    return crossings[-1] // 2, (crossings[-1] + 1) // 2
