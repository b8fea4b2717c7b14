"""The period of a continuous gesture, and its one-period templates."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from situa_classifiers.warping._motion import SHAPE_LENGTH, STILL_G, checked_motion, smoothed, spread, stretched
from situa_classifiers.warping._occurrences import likeness
from situa_sensors._recording import Floats

# From a shaken hand to a raise that is held.
_SHORTEST_S, _LONGEST_S = 0.25, 12.0
# Smoothing that takes out jolts and leaves the quickest gesture.
_BLUR_S = 0.03
# Smoothing that leaves only the posture.
_POSTURE_S = 0.4
_MIN_AUTOCORRELATION = 0.3
# Every multiple of the period is a peak of the autocorrelation. The period is the first this near the highest.
_NEAR_HIGHEST = 0.8
# Two peaks nearer than a period less this share are one start.
_SLACK = 0.3
# A period is flawed if its length is off by more than this share, or it is less like the median period than this.
_LENGTH_TOLERANCE, _MIN_LIKENESS = 0.2, 0.7


@dataclass(frozen=True, eq=False)
class Period:
    start: int
    stop: int
    samples: Floats
    flawed: bool  # too long, too short, or unlike the others


def find_period(acceleration_g: ArrayLike, rate_hz: float) -> float | None:
    """Seconds that one period of a continuous gesture takes, or None if the movement does not repeat."""
    samples, rate_hz = checked_motion(acceleration_g, rate_hz)
    lag = _period(samples, rate_hz)
    return None if lag is None else lag / rate_hz


def cut_periods(acceleration_g: ArrayLike, rate_hz: float) -> list[Period]:
    """One-period templates, each from a peak of the main movement to the next. Empty if nothing repeats."""
    samples, rate_hz = checked_motion(acceleration_g, rate_hz)
    if (lag := _period(samples, rate_hz)) is None:
        return []
    starts = _starts(samples, lag)
    spans = list(pairwise(starts))
    if not spans:
        return []
    shapes = np.array([stretched(samples[start:stop], SHAPE_LENGTH) for start, stop in spans])
    shapes -= shapes.mean(axis=1, keepdims=True)
    usual = np.median(shapes, axis=0)
    alike = likeness((shapes * usual).sum(axis=(1, 2)), (shapes**2).sum(axis=(1, 2)), (usual**2).sum())
    flawed = (alike < _MIN_LIKENESS) | (np.abs(np.diff(starts) / lag - 1) > _LENGTH_TOLERANCE)
    return [Period(a, b, samples[a:b], bool(flaw)) for (a, b), flaw in zip(spans, flawed, strict=True)]


def _period(samples: Floats, rate_hz: float) -> float | None:
    """In samples. A change of posture can hide a small gesture, so a second look is taken without it."""
    if not len(samples):
        return None
    return _repeating_lag(samples, rate_hz) or _repeating_lag(
        samples - smoothed(samples, _POSTURE_S * rate_hz), rate_hz
    )


def _repeating_lag(samples: Floats, rate_hz: float) -> float | None:
    """The axes' autocorrelations are added, so a strong axis leads and orientation does not matter."""
    count = len(samples)
    longest = int(min(_LONGEST_S * rate_hz, count * 0.6))
    if longest < _SHORTEST_S * rate_hz + 2 or spread(smooth := smoothed(samples, _BLUR_S * rate_hz)) < STILL_G:
        return None
    centred = smooth - smooth.mean(axis=0)
    # One wild swing must not outweigh many ordinary ones.
    sizes = np.linalg.norm(centred, axis=1, keepdims=True)
    centred /= np.maximum(sizes / max(2 * float(np.median(sizes)), 4 * STILL_G), 1)
    centred -= centred.mean(axis=0)
    power = (np.abs(np.fft.rfft(centred, 2 * count, axis=0)) ** 2).sum(axis=1)
    products = np.fft.irfft(power)[: longest + 1]
    lags = np.arange(longest + 1)
    # Half of the correction for the shrinking overlap: in doubt, the shorter period is the better attested.
    correlation = products / products[0] / np.sqrt(1 - lags / count)
    inner = correlation[1:-1]
    is_peak = (inner > correlation[:-2]) & (inner >= correlation[2:]) & (np.minimum.accumulate(inner) < 0)
    peaks = lags[1:-1][is_peak & (lags[1:-1] >= _SHORTEST_S * rate_hz)]
    # Noise reaches three standard errors in a short window.
    if not len(peaks) or (highest := correlation[peaks].max()) < max(_MIN_AUTOCORRELATION, 3 / np.sqrt(count)):
        return None
    lag = peaks[correlation[peaks] >= _NEAR_HIGHEST * highest][0]
    before, at, after = correlation[lag - 1 : lag + 2]
    return float(lag + (after - before) / (2 * (2 * at - before - after)))


def _starts(samples: Floats, lag: float) -> list[int]:
    """Peaks about a period apart. They are those of the fundamental, which has one a period whatever the shape."""
    wave = smoothed(samples, lag / 6) - smoothed(samples, lag / 2)
    direction = np.linalg.eigh(wave.T @ wave)[1][:, -1]
    along = wave @ direction * np.sign(direction[np.abs(direction).argmax()])
    peaks = 1 + np.flatnonzero((along[1:-1] > along[:-2]) & (along[1:-1] >= along[2:]))
    starts: list[int] = []
    for peak in peaks[along[peaks] > 0].tolist():
        if not starts or peak - starts[-1] >= (1 - _SLACK) * lag:
            starts.append(peak)
        elif along[peak] > along[starts[-1]]:
            starts[-1] = peak
    return starts
