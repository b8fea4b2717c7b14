"""Checks what is given as a series, and says what is wrong with it."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

_LARGEST = 1e100  # squares of larger values, summed along a path, could overflow a double
_NUMBERS = "biuf"  # numpy's kinds for booleans, integers and floats


def as_series(values: ArrayLike, name: str, axes: int | None = None) -> np.ndarray:
    """Contiguous doubles, (time, axes). A flat array is one axis."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        series = np.asarray(values, dtype=float, order="C")
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be real numbers, with as many axes in every sample") from None
    if series.ndim not in (1, 2):
        raise ValueError(f"{name} has shape {series.shape}: expected (time, axes), or (time,) for one axis")
    if not series.size:
        raise ValueError(f"{name} is empty: it needs at least one sample")
    series = series.reshape(len(series), -1)
    if axes is not None and series.shape[1] != axes:
        problem = f"{name} has {series.shape[1]} axes where {axes} are expected"
        raise ValueError(f"{problem}: arrays are (time, axes), and even one template or query goes in a list")
    if not _in_range(series):
        sample, axis = np.argwhere(~(np.abs(series) <= _LARGEST))[0]
        value = series[sample, axis]
        advice = f"rescale it to within ±{_LARGEST:g}" if np.isfinite(value) else "fill in or cut out NaN and infinity"
        raise ValueError(f"{name} has {value} at sample {sample}, axis {axis}: {advice}")
    return series if series.flags.writeable else series.copy()  # numba would compile again for a read-only array


def as_many(many: Iterable[ArrayLike], name: str, axes: int | None = None) -> list[np.ndarray]:
    """Series of any lengths, all with the same axes."""
    checked = []
    for index, values in enumerate(_listed(many)):
        checked.append(as_series(values, f"{name} {index}", axes))
        axes = checked[0].shape[1]
    return checked


def joined(templates: Iterable[ArrayLike]) -> tuple[np.ndarray, np.ndarray]:
    """All samples end to end, and each template's length. Checking them together is far quicker than one by one."""
    arrays = _listed(templates)
    if not arrays:
        raise ValueError("there are no templates: give at least one (time, axes) array")
    try:
        samples, lengths = np.concatenate(arrays), np.fromiter(map(len, arrays), np.intp)
        if lengths.all() and samples.dtype.kind in _NUMBERS:
            return as_series(samples, "templates"), lengths
    except (TypeError, ValueError):
        pass  # going through them one by one names the culprit
    arrays = as_many(arrays, "template")
    return np.concatenate(arrays), np.fromiter(map(len, arrays), np.intp)


def whole_number(value: object, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)


def _listed(many: Iterable[ArrayLike]) -> list:
    if not isinstance(many, Iterable):
        raise ValueError(f"expected a list of (time, axes) arrays, not {type(many).__name__}")
    return list(np.asarray(many) if hasattr(many, "columns") else many)  # a data frame would list its headings


def _in_range(series: np.ndarray) -> bool:
    return bool(series.min() >= -_LARGEST and series.max() <= _LARGEST)  # NaN fails both
