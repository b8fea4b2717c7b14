"""The DTW recurrence for a block of templates at once, and the search over blocks. Costs are squared distances."""

from typing import Any

import numpy as np

from situa_classifiers._compiled import compiled, compiled_without_gil
from situa_classifiers.warping._dtw_lanes import (
    LANES,
    any_within,
    barred_if_less,
    greatest,
    least,
    load,
    plus_square,
    spread,
    store,
)

NO_BAND = -1
_STRIP = 4  # query samples per sweep of a block: they share its loads, and hide each other's latency
_NO_LIMIT = 1e300  # above any cost, yet below the infinity that marks padding and barred cells
_ROUNDING = 1 + 1e-9  # bounds are summed in another order than costs, and must not prune a tie
_CACHE_LINE_BYTES = 64


@compiled
def _rows(count: int) -> np.ndarray:
    """An empty (count, LANES) array whose rows do not straddle cache lines."""
    spare = np.empty((count + 1) * LANES)
    skip = (_CACHE_LINE_BYTES - np.intp(spare.ctypes.data) % _CACHE_LINE_BYTES) // spare.itemsize
    return spare[skip : skip + count * LANES].reshape(count, LANES)


@compiled_without_gil
def pack(samples: np.ndarray, starts: np.ndarray, lengths: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Lays blocks out as (time × axis, lane), from row `offsets[block]` on. Shorter templates end in infinity."""
    axes = samples.shape[1]
    flat, packed = samples.ravel(), _rows(offsets[-1])
    for block in range(len(lengths)):
        rows = packed[offsets[block] : offsets[block + 1]]
        for lane in range(LANES):
            start, size = starts[block, lane] * axes, lengths[block, lane] * axes
            for row in range(len(rows)):
                rows[row, lane] = flat[start + row] if row < size else np.inf
    return packed


@compiled
def _bound(query: np.ndarray, box: np.ndarray, first_axis: int, stop_axis: int, ahead: np.ndarray) -> None:
    """`ahead[i]` is the least that `query[i:]` can cost: no sample is nearer a template than its bounding box."""
    total = zero = spread(0.0)
    store(ahead, len(query), total)
    for i in range(len(query) - 1, -1, -1):
        cost = zero
        for axis in range(first_axis, stop_axis):
            value = spread(query[i, axis])
            outside = greatest(load(box, 2 * axis) - value, value - load(box, 2 * axis + 1))
            cost = plus_square(cost, greatest(outside, zero))
        total = total + cost
        store(ahead, i, total)


@compiled
def _in_band(cost: Any, lag: int, earliest: Any, latest: Any) -> Any:
    return barred_if_less(barred_if_less(cost, spread(lag), earliest), latest, spread(lag))


@compiled
def _warp(
    query: np.ndarray,
    block: np.ndarray,
    first_axis: int,
    stop_axis: int,
    lags: np.ndarray,
    budget: Any,
    ahead: np.ndarray,
    row: np.ndarray,
) -> bool:
    """Leaves the cost matrix's last row in `row`, exact wherever within `budget`. False if every lane is abandoned.

    Only columns `start:stop` of the previous row can still lead to a cost within the budget. The rest are infinite.
    """
    samples, axes = query.shape
    columns, banded = len(block) // axes, len(lags) > 0
    zero, barred = spread(0.0), spread(np.inf)
    earliest, latest = (load(lags, 0), load(lags, 1)) if banded else (zero, zero)
    row[:columns] = np.inf
    start = stop = 0
    for i in range(0, samples, _STRIP):
        last = min(_STRIP, samples - i) - 1  # a short last strip repeats its last sample, and ignores the repeats
        i1, i2, i3 = i + min(1, last), i + min(2, last), i + last
        allowed = budget - load(ahead, i3 + 1)
        corner = zero if i == 0 else barred
        left0 = left1 = left2 = left3 = barred
        j = start
        while j < columns:
            cost0 = cost1 = cost2 = cost3 = zero
            for axis in range(first_axis, stop_axis):
                values, at = load(block, j * axes + axis), np.uintp(axis)
                cost0 = plus_square(cost0, values - spread(query[np.uintp(i), at]))
                cost1 = plus_square(cost1, values - spread(query[np.uintp(i1), at]))
                cost2 = plus_square(cost2, values - spread(query[np.uintp(i2), at]))
                cost3 = plus_square(cost3, values - spread(query[np.uintp(i3), at]))
            if banded:
                cost0 = _in_band(cost0, j - i, earliest, latest)
                cost1 = _in_band(cost1, j - i1, earliest, latest)
                cost2 = _in_band(cost2, j - i2, earliest, latest)
                cost3 = _in_band(cost3, j - i3, earliest, latest)
            above = load(row, j)
            cell0 = cost0 + least(least(corner, above), left0)
            cell1 = cost1 + least(least(left0, left1), cell0)
            cell2 = cost2 + least(least(left1, left2), cell1)
            cell3 = cost3 + least(least(left2, left3), cell2)
            store(row, j, cell3 if last == 3 else cell2 if last == 2 else cell1 if last == 1 else cell0)
            corner, left0, left1, left2, left3 = above, cell0, cell1, cell2, cell3
            j += 1
            if j > stop and not any_within(least(least(cell0, cell1), least(cell2, cell3)), allowed):
                break
        stop = j
        while start < stop and not any_within(load(row, start), allowed):
            start += 1
            store(row, start - 1, barred)
        while start < stop and not any_within(load(row, stop - 1), allowed):
            stop -= 1
            store(row, stop, barred)
        if start == stop:
            return False
    return True


@compiled_without_gil
def costs(
    query: np.ndarray,
    packed: np.ndarray,
    offsets: np.ndarray,
    lengths: np.ndarray,
    boxes: np.ndarray,
    blocks: np.ndarray,
    band: int,
    axes_per_path: int,
    by_length: bool,
    k: int,
) -> np.ndarray:
    """Each template's cost, as (block, lane). With `k` > 0, those that cannot be among the `k` least may be infinite.

    `blocks` is the order of search. `boxes` is (block, axis × (low, high), lane), and is read only with `k` > 0.
    """
    samples, axes = query.shape
    found = np.full(lengths.shape, np.inf)
    best = np.full(max(k, 1), _NO_LIMIT)  # ascending
    row, ahead, spent, limits = _rows(lengths.max()), _rows(samples + 1), _rows(1), _rows(1)
    divisors = np.ones(LANES)
    lags = _rows(0 if band == NO_BAND else 2)  # the earliest and latest column − row of each lane
    ahead[:] = 0.0
    for block in blocks:
        templates = packed[offsets[block] : offsets[block + 1]]
        for lane in range(LANES):
            spent[0, lane] = 0.0 if lengths[block, lane] else np.inf
            divisors[lane] = samples + lengths[block, lane] if by_length else 1
            limits[0, lane] = min(best[-1] * _ROUNDING * divisors[lane], _NO_LIMIT)
            if band != NO_BAND:
                longer = lengths[block, lane] - samples
                lags[0, lane], lags[1, lane] = min(longer, 0) - band, max(longer, 0) + band
        for axis in range(0, axes, axes_per_path):
            if k:
                _bound(query, boxes[block], axis, axis + axes_per_path, ahead)
            budget = load(limits, 0) - load(spent, 0)
            if not any_within(load(ahead, 0), budget):
                break
            if not _warp(query, templates, axis, axis + axes_per_path, lags, budget, ahead, row):
                break
            for lane in range(LANES):
                if lengths[block, lane]:
                    spent[0, lane] += row[lengths[block, lane] - 1, lane]
        else:
            for lane in range(LANES):
                if spent[0, lane] <= limits[0, lane]:
                    found[block, lane] = cost = spent[0, lane] / divisors[lane]
                    for place in range(k):
                        best[place], cost = min(best[place], cost), max(best[place], cost)
    return found


@compiled
def sketch(series: np.ndarray, points: int) -> np.ndarray:
    """Evenly spaced samples, flattened."""
    axes = series.shape[1]
    sketched = np.empty(points * axes)
    for point in range(points):
        for axis in range(axes):
            sketched[point * axes + axis] = series[(2 * point + 1) * len(series) // (2 * points), axis]
    return sketched


@compiled
def sketch_costs(sketched: np.ndarray, sketches: np.ndarray) -> np.ndarray:
    """How far each block's closest sketch is. `sketches` is (block, point × axis, lane)."""
    closest, totals = np.full(len(sketches), np.inf), np.empty((1, LANES))
    for block in range(len(sketches)):
        total, rows = spread(0.0), sketches[block]
        for point in range(len(sketched)):
            total = plus_square(total, load(rows, point) - spread(sketched[point]))
        store(totals, 0, total)
        for lane in range(LANES):
            closest[block] = min(closest[block], totals[0, lane])
    return closest
