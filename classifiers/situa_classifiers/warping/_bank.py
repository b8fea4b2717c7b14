"""Templates packed once for many queries."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from situa_classifiers.warping import _dtw_kernel
from situa_classifiers.warping._dtw_lanes import LANES
from situa_classifiers.warping._dtw_series import as_series, joined, whole_number

_SKETCH_POINTS = 16  # enough to guess which block holds the nearest template. A wrong guess only costs time
_QUERIES_PER_THREAD = 8  # fewer take less time than starting the thread
_NO_BOXES = np.empty((0, 0, LANES))
_Query = TypeVar("_Query")
_Answer = TypeVar("_Answer")


class TemplateBank:
    """Templates of like length share a block of `LANES`, which is warped as one. Threads may share a bank."""

    def __init__(
        self,
        templates: Iterable[ArrayLike],
        *,
        band: int | None = None,
        per_axis: bool = False,
        by_length: bool = False,
    ) -> None:
        """`by_length` divides each cost by the two lengths' sum, so that short templates have no advantage."""
        samples, lengths = joined(templates)
        self.axes: int = samples.shape[1]
        self._band = _dtw_kernel.NO_BAND if band is None else min(whole_number(band, "band", 0), np.iinfo("i4").max)
        self._axes_per_path = 1 if per_axis else self.axes
        self._by_length = bool(by_length)
        longest_first = np.argsort(-lengths, kind="stable")
        self._places = np.argsort(longest_first)  # of each template, among all blocks' lanes
        self._lengths = self._by_lane(lengths, 0)
        self._offsets = np.concatenate([[0], np.cumsum(self._lengths[:, 0] * self.axes)])
        starts = self._by_lane(np.cumsum(lengths) - lengths, 0)
        self._packed = _dtw_kernel.pack(samples, starts, self._lengths, self._offsets)

    def __len__(self) -> int:
        return len(self._places)

    def distances(self, query: ArrayLike) -> np.ndarray:
        """To every template, in the order given."""
        series = as_series(query, "the query", self.axes)
        return np.sqrt(self._costs(series, _NO_BOXES, np.arange(len(self._lengths)), 0))

    def nearest(self, query: ArrayLike, k: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """The indices and distances of the `k` nearest templates, nearest first. Of equals, the earlier comes first."""
        series, k = as_series(query, "the query", self.axes), min(whole_number(k, "k", 1), len(self))
        boxes, sketches = self._summaries
        likeliest_first = _dtw_kernel.sketch_costs(_dtw_kernel.sketch(series, _SKETCH_POINTS), sketches).argsort()
        costs = self._costs(series, boxes, likeliest_first, k)
        indices = costs.argsort(kind="stable")[:k]
        return indices, np.sqrt(costs[indices])

    def _costs(self, series: np.ndarray, boxes: np.ndarray, blocks: np.ndarray, k: int) -> np.ndarray:
        layout = self._packed, self._offsets, self._lengths
        measure = self._band, self._axes_per_path, self._by_length
        return _dtw_kernel.costs(series, *layout, boxes, blocks, *measure, k).ravel()[self._places]

    @cached_property
    def _summaries(self) -> tuple[np.ndarray, np.ndarray]:
        """Each template's bounding box and sketch. Only a search needs them."""
        boxes, sketches = [], []
        for place in self._places:
            block, lane = divmod(place, LANES)
            values = self._packed[self._offsets[block] :, lane][: self._lengths[block, lane] * self.axes]
            series = np.ascontiguousarray(values).reshape(-1, self.axes)
            by_axis = np.ascontiguousarray(series.T)
            boxes.append(np.ravel([by_axis.min(axis=1), by_axis.max(axis=1)], order="F"))
            sketches.append(_dtw_kernel.sketch(series, _SKETCH_POINTS))
        return self._by_lane(np.array(boxes), 0), self._by_lane(np.array(sketches), np.inf)

    def _by_lane(self, values: np.ndarray, unused: float) -> np.ndarray:
        """From (template, …) to (block, …, lane)."""
        lanes = np.full((len(self) + -len(self) % LANES, *values.shape[1:]), unused, values.dtype)
        lanes[self._places] = values
        return np.ascontiguousarray(lanes.reshape(-1, LANES, *values.shape[1:]).swapaxes(1, -1))


def in_threads(answer: Callable[[_Query], _Answer], queries: Sequence[_Query], threads: int | None) -> list[_Answer]:
    """Answers a batch in order, by default on every processor. The kernels release the GIL."""
    most = (os.cpu_count() or 1) if threads is None else whole_number(threads, "threads", 1)
    workers = min(most, len(queries) // _QUERIES_PER_THREAD)
    if workers < 2:
        return [answer(query) for query in queries]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(answer, queries))
