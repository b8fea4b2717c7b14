"""What is taken out of a movement before it is compared. Each takes and gives (time, axes)."""

from collections.abc import Callable

import numpy as np

_ROUNDING = 1e-12  # a spread this small, relative to the values, is a constant's rounding error


def _divided(series: np.ndarray, size: np.ndarray, original: np.ndarray) -> np.ndarray:
    return series / np.where(size > _ROUNDING * np.abs(original).max(axis=0), size, np.inf)


def _centred(series: np.ndarray) -> np.ndarray:
    return series - series.mean(axis=0)


def _z(series: np.ndarray) -> np.ndarray:
    return _divided(_centred(series), series.std(axis=0), series)


def _joint_z(series: np.ndarray) -> np.ndarray:
    return _divided(_centred(series), np.sqrt(series.var(axis=0).mean()), series)


def _l2(series: np.ndarray) -> np.ndarray:
    return _divided(series, np.linalg.norm(series, axis=0), series)


def _joint_l2(series: np.ndarray) -> np.ndarray:
    return _divided(series, np.sqrt(np.square(series).sum()), series)


def _shape(series: np.ndarray) -> np.ndarray:
    """Three views side by side, of equal weight and free of any unit: the values, their swing, and their slope.

    The values keep the direction of gravity, which tells postures apart but drowns a small movement.
    """
    slope = np.gradient(series, axis=0) if len(series) > 1 else np.zeros_like(series)
    views = series, _centred(series), slope
    return np.hstack([_divided(view, np.sqrt(np.square(view).mean()), series) for view in views])


# The joint ones scale all axes alike, so that an axis with nothing but noise stays small.
NORMALISATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "shape": _shape,
    "none": np.asarray,
    "centre": _centred,
    "z": _z,
    "joint_z": _joint_z,
    "l2": _l2,
    "joint_l2": _joint_l2,
}
