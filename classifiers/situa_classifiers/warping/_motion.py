"""Checks acceleration given to a public function, and prepares it so that the sensor's rate does not matter."""

import numpy as np
from numpy.typing import ArrayLike

from situa_classifiers.events._arrays import _checked_rate, _checked_samples
from situa_sensors._recording import Floats

# No arm reaches this, and few worn sensors can report it. Beyond it a sample is corrupt.
_LARGEST_G = 32.0
# Movement with a smaller standard deviation is breathing, tremor or the sensor's noise.
STILL_G = 0.025
# Samples in which periods are compared: enough for the sixth harmonic.
SHAPE_LENGTH = 24


def checked_motion(acceleration_g: ArrayLike, rate_hz: float) -> tuple[Floats, float]:
    """The samples and their rate. A straight line, which repeats nothing, replaces missing and corrupt samples."""
    samples, rate = _checked_samples(acceleration_g), _checked_rate(rate_hz)
    sound = (np.abs(samples) <= _LARGEST_G).all(axis=1)
    if sound.all():
        return samples, rate
    if not sound.any():
        return np.zeros_like(samples), rate
    return _interpolated(np.arange(len(samples)), np.flatnonzero(sound), samples[sound]), rate


def smoothed(samples: Floats, sigma: float) -> Floats:
    """Through a Gaussian whose standard deviation is `sigma` samples."""
    from scipy.ndimage import gaussian_filter1d  # SciPy is slow to import

    return np.asarray(gaussian_filter1d(samples, sigma, axis=0, mode="nearest"))


def stretched(samples: Floats, length: int) -> Floats:
    """The same movement in `length` samples."""
    step = len(samples) / length
    if step > 1:
        samples = smoothed(samples, step / 2)  # or vibration would alias into slow movement
    return _interpolated((np.arange(length) + 0.5) * step - 0.5, np.arange(len(samples)), samples)


def spread(samples: Floats) -> float:
    """The root mean square distance from the mean, which is the same in any orientation."""
    return float(np.sqrt(samples.var(axis=0).sum()))


def _interpolated(wanted: ArrayLike, known: ArrayLike, samples: Floats) -> Floats:
    return np.column_stack([np.interp(np.asarray(wanted), np.asarray(known), axis) for axis in samples.T])
