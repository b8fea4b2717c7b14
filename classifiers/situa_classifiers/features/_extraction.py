"""One row of features per window."""

from collections.abc import Sequence

import numpy as np

from situa_classifiers._compiled import KEEP_GIL
from situa_classifiers.features._catalogue import FEATURES
from situa_classifiers.features._kernel import describe, describe_with_gil
from situa_sensors import Window
from situa_sensors._recording import Floats


def feature_names(sensors: Sequence[str]) -> list[str]:
    """The columns of a row, such as `torso.tilt_x`."""
    return [f"{sensor}.{feature}" for sensor in sensors for feature in FEATURES]


def extract(window: Window, sensors: Sequence[str], window_s: float) -> tuple[Floats, tuple[str, ...]]:
    """The window's row, with NaN for whatever was not observed, and the sensors that were."""
    row = np.empty((len(sensors), len(FEATURES)))
    row.fill(np.nan)
    used, kernel = [], describe_with_gil if KEEP_GIL.get() else describe
    for index, sensor in enumerate(sensors):
        signal = window.sensors.get(sensor)
        if signal is not None and kernel(_plain(signal.t), _plain(signal.acceleration_g), window_s, row[index]):
            used.append(sensor)
    return row.ravel(), tuple(used)


def _plain(array: np.ndarray) -> Floats:
    """The one array type that the kernel is compiled for."""
    return np.ascontiguousarray(array, np.float64)
