"""Finds where a sensor was shaken: a short, hard, even swing along one line, which stands out from what is round it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, correlate, hilbert, sosfiltfilt

from situa_sensors._recording import Floats, Signal

SHORTEST_S, LONGEST_S = 1.5, 30.0
_GRID_HZ = 50
_FRAME, _HOP, _PADDED = 64, 10, 256  # in samples of the grid: a frame holds three of the slowest swings
_TONE_HZ = 1.2  # half the width of a frame's spectral line
_BAND = 1.6  # ratio either side of the swing: it leaves out other movement, and still shows the ends sharply
# These were chosen on the first people of benchmarks/shakes.py.
_SWINGS_HZ = (2.2, 9.0)
_GAIT_HZ = 3.3  # steps and hops are slower, so a swing as slow as they are must be stronger
_LEAST_G, _LEAST_AT_GAIT_G = 0.9, 1.35
_LEAST_PURITY = 0.8  # the share of the power that is at one frequency and along one line
_LEAST_ROUGH_PURITY = 0.6  # for one that is not clear
_LEAST_LINE_AT_GAIT = 0.88  # a runner's arm swings as evenly as a shake, but in a loop
_MOST_SKEW = 0.3  # a landing or a clap is sharper than its rebound, and a shake is alike both ways
_CLIPPED_SHARE = 0.15  # of the samples at an axis's extreme. A free swing is there for a twentieth of the time.
_LEAST_SIDE_S = 0.3  # of quiet at each end. Less may be only the filter dying away at the edge of the signal.
_MARGIN_S = 2.0  # of signal on each side, to compare with
_REACH_S = 12.0  # how far the ends are looked for, from a piece of a shake
_LEAST_CONTRAST = 2.0
_FINE_HZ = 400  # the grid on which two loggers are compared
_MOST_LAG_S = 0.3  # between the middles that two loggers find for one shake
_LAG_COST = 0.3  # likeness per second: an even swing fits itself half a swing later too, so the middles decide


@dataclass(frozen=True)
class Shake:
    start: float  # on its sensor's clock
    end: float
    unrest: float  # other movement round it, as a share of its strength. It blurs the ends.
    signal: Signal  # with a margin
    slow: bool  # no faster than steps
    clear: bool  # if not, it is too weak or lopsided to tell from exercise, unless something else vouches for it

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2


def find_shakes(signal: Signal) -> list[Shake]:
    """The clear ones, in time order. Gravity and the sensor's orientation do not matter."""
    return [own for own in possible_shakes(signal) if own.clear]


def possible_shakes(signal: Signal) -> list[Shake]:
    """Clear or not. Other movement can break a shake into pieces, so the same one may be measured from each."""
    shakes = []
    for loud in _loud_stretches(signal):
        for start, end, swing_hz, pure in _swinging(loud):
            if shake := _measured(_part(loud, start - _REACH_S, end + _REACH_S), start, end, swing_hz, pure):
                shakes.append(shake)
    return distinct(shakes)


def distinct(shakes: Iterable[Shake]) -> list[Shake]:
    """The best of those that overlap, in time order."""
    kept: list[Shake] = []
    for shake in sorted(shakes, key=lambda own: (not own.clear, own.unrest)):
        if all(shake.end < other.start or other.end < shake.start for other in kept):
            kept.append(shake)
    return sorted(kept, key=lambda own: own.start)


def same_moment(shake: Shake, other: Shake) -> tuple[float, float]:
    """When the middle of `other` was on the clock of `shake`, and how alike the two are then, from 0 to 1."""
    reach_s = max(shake.end - shake.start, other.end - other.start) / 2 + _MOST_LAG_S
    grid = np.arange(-reach_s, reach_s, 1 / _FINE_HZ)
    ours, theirs = (_fast(_sampled(own.signal, own.middle + grid), _FINE_HZ) for own in (shake, other))
    lags = np.arange(1 - len(grid), len(grid)) / _FINE_HZ
    # Every axis against every axis, so that it does not matter how the loggers lay in the hand.
    power = sum(correlate(a, b) ** 2 for a in ours.T for b in theirs.T)
    likeness = np.sqrt(power / np.linalg.norm(ours.T @ ours) / np.linalg.norm(theirs.T @ theirs))
    best = np.argmax(np.where(np.abs(lags) <= _MOST_LAG_S, likeness - _LAG_COST * np.abs(lags), -1))
    return shake.middle + float(lags[best]), float(likeness[best])


def _loud_stretches(signal: Signal) -> Iterator[Signal]:
    """With margins. Most of a day is too calm to be worth a spectrum."""
    if len(signal) < _FRAME // 4:
        return
    span = max(3, round(signal.rate_hz))
    power = sum(uniform_filter1d(x * x, span) - uniform_filter1d(x, span) ** 2 for x in signal.acceleration_g.T)
    loud = signal.t[power > _LEAST_G**2 / 4]
    for own in np.split(loud, np.flatnonzero(np.diff(loud) > _MARGIN_S) + 1):
        if len(own) and own[-1] - own[0] >= SHORTEST_S:
            yield _part(signal, own[0] - 2 * _MARGIN_S, own[-1] + 2 * _MARGIN_S)


def _swinging(signal: Signal) -> Iterator[tuple[float, float, float, bool]]:
    """The rough start and end and the frequency of each stretch that one strong tone rules, and whether it is pure."""
    t = np.arange(signal.t[0], signal.t[-1], 1 / _GRID_HZ)
    frames = sliding_window_view(_sampled(signal, t), _FRAME, axis=0)[::_HOP]  # (frames, 3, samples)
    taper = np.hanning(_FRAME)
    hz = np.fft.rfftfreq(_PADDED, 1 / _GRID_HZ)
    power = (np.abs(np.fft.rfft((frames - frames.mean(axis=2, keepdims=True)) * taper, _PADDED)) ** 2).sum(axis=1)
    peak_hz, amplitude_g = hz[power.argmax(axis=1)], 2 * np.sqrt(power.max(axis=1)) / taper.sum()
    tone = (power * (np.abs(hz - peak_hz[:, None]) <= _TONE_HZ)).sum(axis=1)
    swings = (amplitude_g > 0.75 * _LEAST_G) & (_SWINGS_HZ[0] <= peak_hz) & (peak_hz <= _SWINGS_HZ[1])
    times = t[_FRAME // 2 :: _HOP]
    for purity in (_LEAST_PURITY, _LEAST_ROUGH_PURITY):
        for own in _runs(swings & (tone > purity * power.sum(axis=1)), bridging=_FRAME // _HOP):
            if len(own) > _FRAME // _HOP // 2 and times[own[-1]] - times[own[0]] <= LONGEST_S:
                yield times[own[0]], times[own[-1]], float(np.median(peak_hz[own])), purity == _LEAST_PURITY


def _measured(signal: Signal, start: float, end: float, swing_hz: float, pure: bool) -> Shake | None:
    """The shake with its exact ends, if that stretch may be one."""
    t = np.arange(signal.t[0], signal.t[-1], 1 / _GRID_HZ)
    moving = _fast(_sampled(signal, t), _GRID_HZ)
    rough = (start <= t) & (t <= end)
    powers, lines = np.linalg.eigh(np.cov(moving[rough].T))
    along = moving @ lines[:, -1]
    band = butter(2, [swing_hz / _BAND, swing_hz * _BAND], "band", fs=_GRID_HZ, output="sos")
    envelope = np.abs(hilbert(sosfiltfilt(band, along)))
    strength_g = float(np.median(envelope[rough]))
    runs = _runs(envelope > strength_g / 2, bridging=_GRID_HZ // 5)
    inside = max(runs, key=lambda own: rough[own].sum())
    start, end, margin = float(t[inside[0]]), float(t[inside[-1]]), round(_MARGIN_S * _GRID_HZ)
    sides = envelope[: inside[0]][-margin:], envelope[inside[-1] + 1 :][:margin]
    # A shake that the file cuts short has no middle to go by.
    whole = all(len(own) >= _LEAST_SIDE_S * _GRID_HZ and np.median(own) * _LEAST_CONTRAST < strength_g for own in sides)
    if not (whole and SHORTEST_S <= end - start <= LONGEST_S):
        return None
    line = powers[-1] / powers.sum()
    even = abs(np.mean(along[inside] ** 3)) <= _MOST_SKEW * np.mean(along[inside] ** 2) ** 1.5
    if slow := swing_hz <= _GAIT_HZ:
        shaped = even and strength_g >= _LEAST_AT_GAIT_G and line >= _LEAST_LINE_AT_GAIT
    else:
        # Gravity makes a logger clip one way first. And no limb loops both this fast and this hard.
        shaped = even or _clipped(_part(signal, start, end))
        shaped = shaped and strength_g >= (_LEAST_G if line >= _LEAST_PURITY else _LEAST_AT_GAIT_G)
    unrest = float(np.mean(np.concatenate(sides))) / strength_g
    return Shake(start, end, unrest, _part(signal, start - _MARGIN_S, end + _MARGIN_S), slow, bool(pure and shaped))


def _clipped(signal: Signal) -> bool:
    size_g = np.abs(signal.acceleration_g)
    return bool((size_g >= 0.99 * size_g.max()).mean(axis=0).max() >= _CLIPPED_SHARE)


def _runs(chosen: NDArray[np.bool_], bridging: int) -> list[NDArray[np.intp]]:
    places = np.flatnonzero(chosen)
    return np.split(places, np.flatnonzero(np.diff(places) > bridging) + 1)


def _part(signal: Signal, start: float, end: float) -> Signal:
    return signal.take(slice(*signal.t.searchsorted([start, end])))


def _sampled(signal: Signal, t: Floats) -> Floats:
    """A spline, since straight lines flatten a fast swing on a slow logger."""
    # Samples that came in a burst, almost at one time, would make it overshoot.
    spaced = np.flatnonzero(np.diff(signal.t, prepend=-np.inf) > 0.25 / max(signal.rate_hz, 1))
    known, values = signal.t[spaced], signal.acceleration_g[spaced]
    if len(known) < 2:
        return np.zeros((len(t), 3))
    curve = CubicSpline(known, values)(t.clip(known[0], known[-1]))
    in_hole = np.diff(known)[(known.searchsorted(t) - 1).clip(0, len(known) - 2)] > 1 / _SWINGS_HZ[0]
    return np.where(in_hole[:, None], values.mean(axis=0), curve)


def _fast(acceleration_g: Floats, rate_hz: float) -> Floats:
    """Without gravity and slow turns."""
    return np.asarray(sosfiltfilt(butter(2, _SWINGS_HZ[0] / 2, "high", fs=rate_hz, output="sos"), acceleration_g, 0))
