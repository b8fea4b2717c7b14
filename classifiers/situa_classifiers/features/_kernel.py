"""The arithmetic of the motion features.

Whatever the rate, a window is first reduced to its cosine series up to 9 Hz, and features are taken from that.
This is why a model trained at one rate works at another. Sizes of movement are logarithms, so that a bin is as
fine among quiet postures as among sports. Everything here is compiled, and written as plain loops to compile fast.
"""

import math

import numpy as np

from situa_classifiers._compiled import compiled, compiled_without_gil
from situa_sensors._recording import Floats

# A longer step between samples is a hole: it is cut out, never bridged, for missing is not still.
HOLE_S = 0.3
# A sensor counts as observed if its samples cover this share of the window.
MIN_COVERAGE = 0.49
_MIN_RATE_HZ = 8.0
# Body movement fades out between these, under half of the slowest rate (10 Hz). Above it is vibration.
_BODY_HZ, _BODY_END_HZ = 3.5, 4.75
_VIBRATION_HZ, _VIBRATION_END_HZ = 5.0, 9.0
_MIN_VIBRATION_RATE_HZ = 18.0
_SLOW_HZ = 0.7
_GRID_HZ = 20.0
# A "moment" is a quarter of a second on that grid.
_MOMENT_SAMPLES = 5
# Faster signals are averaged down to between this and twice this.
_AVERAGED_HZ = 40.0
# About a resting sensor's noise, in g. Differences under it say more about the device than the wearer.
NOISE_G = 0.002


@compiled
def _even_samples(t: Floats, acceleration_g: Floats, window_s: float) -> Floats:
    """The window on an even grid near its own rate, as (samples, 3). Empty if too little was measured."""
    kept = np.empty(len(t), np.int64)
    clock = np.empty(len(t))  # the time of each kept sample once holes are cut out
    count, running_s, steps = 0, 0.0, 0
    for i in range(len(t)):
        if acceleration_g[i, 0] != 0 or acceleration_g[i, 1] != 0 or acceleration_g[i, 2] != 0:  # zeros are padding
            if count and t[i] - t[kept[count - 1]] <= HOLE_S:
                running_s += t[i] - t[kept[count - 1]]
                steps += 1
            kept[count] = i
            count += 1
    if running_s <= 0 or steps / running_s < _MIN_RATE_HZ:
        return np.empty((0, 3))
    step_s = running_s / steps
    clock[0] = 0.0
    for i in range(1, count):
        gap_s = t[kept[i]] - t[kept[i - 1]]
        clock[i] = clock[i - 1] + (gap_s if gap_s <= HOLE_S else step_s)
    span_s = clock[count - 1]
    if span_s + step_s < MIN_COVERAGE * window_s:
        return np.empty((0, 3))

    averaged = max(1, int(1 / step_s / _AVERAGED_HZ + 1e-6))
    length = int(window_s / step_s / averaged + 0.5)
    even = np.zeros((length, 3))
    fine_step_s = window_s / (length * averaged)
    left = 0
    for row in range(length):
        for part in range(averaged):
            at = (row * averaged + part) * fine_step_s
            if at > span_s:  # a shortened window is completed with its mirror image
                at = abs(2 * span_s - at)
            while left < count - 2 and clock[left + 1] <= at:
                left += 1
            while left > 0 and clock[left] > at:
                left -= 1
            width_s = clock[left + 1] - clock[left]
            share = min(1.0, (at - clock[left]) / width_s) if width_s > 0 else 0.0
            before, after = kept[left], kept[left + 1]
            for axis in range(3):
                even[row, axis] += acceleration_g[before, axis] * (1 - share) + acceleration_g[after, axis] * share
        for axis in range(3):
            even[row, axis] /= averaged
    return even


@compiled
def _cosine_sums(values: Floats, phases: Floats, first: float) -> Floats:
    """out[axis, j] = sum over i of values[i, axis] * cos((first + i) * phases[j]), by Chebyshev's recurrence."""
    size = len(phases)
    out = np.zeros((3, size))
    x, y, z = out[0], out[1], out[2]
    now, before, twice = np.empty(size), np.empty(size), np.empty(size)
    for j in range(size):
        now[j] = math.cos(first * phases[j])
        before[j] = math.cos((first - 1) * phases[j])
        twice[j] = 2 * math.cos(phases[j])
    for i in range(len(values)):
        vx, vy, vz = values[i, 0], values[i, 1], values[i, 2]
        for j in range(size):
            cosine = now[j]
            x[j] += vx * cosine
            y[j] += vy * cosine
            z[j] += vz * cosine
            now[j] = twice[j] * cosine - before[j]
            before[j] = cosine
    return out


@compiled
def _size(variance: float) -> float:
    return 0.5 * math.log(max(variance, 0.0) + NOISE_G**2)


@compiled
def _moments(values: Floats) -> tuple[float, float, float, float]:
    """Variance, skewness, minimum and maximum. Skewness shrinks to 0 as the signal sinks into noise."""
    mean, lowest, highest = 0.0, values[0], values[0]
    for value in values:
        mean += value
        lowest, highest = min(lowest, value), max(highest, value)
    mean /= len(values)
    second, third = 0.0, 0.0
    for value in values:
        second += (value - mean) ** 2
        third += (value - mean) ** 3
    variance = second / len(values)
    return variance, math.asinh(third / len(values) / (variance + 25 * NOISE_G**2) ** 1.5), lowest, highest


@compiled
def _repetition(body: Floats, variance: float) -> tuple[float, float]:
    """The highest peak of the three axes' autocorrelation, and its lag in seconds."""
    length = body.shape[1]
    lags = min(length * 5 // 8, int(2.5 * _GRID_HZ))
    sums = np.zeros(lags + 2)
    for axis in range(3):
        values = body[axis]
        for i in range(length):
            ahead = values[i : i + lags + 2]
            for lag in range(len(ahead)):
                sums[lag] += values[i] * ahead[lag]
    best, best_lag = 0.0, float(lags)
    for lag in range(4, lags + 1):
        rise, fall = sums[lag] - sums[lag - 1], sums[lag] - sums[lag + 1]
        if rise > 0 and fall >= 0 and sums[lag] > best:
            best, best_lag = sums[lag], lag + 0.5 * (rise - fall) / (rise + fall)
    return best / (length - best_lag) / (variance + 25 * NOISE_G**2), best_lag / _GRID_HZ


@compiled_without_gil
def describe(t: Floats, acceleration_g: Floats, window_s: float, out: Floats) -> bool:
    """Write one sensor's features to `out` in the catalogue's order. False, with `out` untouched, if it has too few.

    Vibration is left untouched as well when the rate is too low to measure it.
    """
    even = _even_samples(t, acceleration_g, window_s)
    samples = len(even)
    if not samples:
        return False
    hz_per_term = 0.5 / window_s
    terms = min(samples, int(_VIBRATION_END_HZ / hz_per_term))
    phases = np.empty(terms)
    for k in range(terms):
        phases[k] = math.pi * k / samples
    series = _cosine_sums(even, phases, 0.5)  # (3, terms)

    body_terms = min(terms, int(_BODY_END_HZ / hz_per_term))
    body_series = np.zeros((body_terms, 3))
    power = np.zeros(body_terms + 2)
    mean, vibration = np.zeros(3), np.zeros(3)
    slow = 0.0
    for axis in range(3):
        mean[axis] = series[axis, 0] / samples
        for k in range(1, terms):
            amplitude, hz = 2 * series[axis, k] / samples, k * hz_per_term
            if k < body_terms:
                body_series[k, axis] = amplitude * min(1.0, (_BODY_END_HZ - hz) / (_BODY_END_HZ - _BODY_HZ))
                power[k] += body_series[k, axis] ** 2 / 2
                slow += amplitude**2 / 2 if hz < _SLOW_HZ else 0.0
            elif hz >= _VIBRATION_HZ:
                vibration[axis] += amplitude**2 / 2
    length = int(window_s * _GRID_HZ + 0.5)
    phases = np.empty(length)
    for i in range(length):
        phases[i] = math.pi * (i + 0.5) / length
    body = _cosine_sums(body_series, phases, 0.0)  # (3, length), without gravity

    gravity = math.sqrt(mean[0] ** 2 + mean[1] ** 2 + mean[2] ** 2) + 1e-9
    variances, change_variances = np.empty(3), np.empty(3)
    changes = np.empty((3, length - 1))
    for axis in range(3):
        for i in range(length - 1):
            changes[axis, i] = body[axis, i + 1] - body[axis, i]
        variances[axis], skewness, lowest, highest = _moments(body[axis])
        change_variances[axis], change_skewness, _, _ = _moments(changes[axis])
        out[axis] = mean[axis]
        out[3 + axis] = _size(variances[axis])
        out[6 + axis] = math.asinh(mean[axis] + lowest)
        out[9 + axis] = math.asinh(mean[axis] + highest)
        out[12 + axis] = skewness
        out[15 + axis] = _size(change_variances[axis]) - _size(variances[axis])
        out[21 + axis] = change_skewness
    total = variances[0] + variances[1] + variances[2]
    for axis in range(3):
        out[18 + axis] = _size(variances[axis]) - _size(total)
    for pair, (a, b) in enumerate(((0, 1), (0, 2), (1, 2))):
        together, ahead = 0.0, 0.0
        for i in range(length - 1):
            together += body[a, i] * body[b, i]
            ahead += body[a, i] * body[b, i + 1] - body[b, i] * body[a, i + 1]
        scale = (length - 1) * math.exp(out[3 + a] + out[3 + b])
        out[24 + pair] = together / scale
        out[27 + pair] = ahead / scale

    vertical, force = np.empty(length), np.empty(length)
    quarter = length // 4
    for i in range(length):
        x, y, z = body[0, i], body[1, i], body[2, i]
        vertical[i] = (x * mean[0] + y * mean[1] + z * mean[2]) / gravity
        force[i] = math.sqrt((x + mean[0]) ** 2 + (y + mean[1]) ** 2 + (z + mean[2]) ** 2)
    bounce, bounce_skewness, _, _ = _moments(vertical)
    _, _, lightest, peak = _moments(force)
    out[30] = _size(bounce)
    out[31] = _size(total - bounce)
    out[32] = _size((peak - gravity) ** 2)
    out[33] = _size(max(gravity - lightest, 0.0) ** 2)
    out[34] = bounce_skewness

    # One tone spreads over neighbouring terms of a cosine series, so three are weighed together.
    strongest, strongest_hz = 0.0, _SLOW_HZ
    for k in range(max(1, int(_SLOW_HZ / hz_per_term)), body_terms):
        near = power[k - 1] + power[k] + power[k + 1]
        if near > strongest:
            strongest, strongest_hz = near, (k + (power[k + 1] - power[k - 1]) / near) * hz_per_term
    out[35] = strongest_hz
    out[36], out[37] = _repetition(body, total)
    turned = 0.0
    for axis in range(3):
        shift = 0.0
        for i in range(quarter):
            shift += body[axis, length - 1 - i] - body[axis, i]
        turned += (shift / quarter) ** 2
    out[38] = _size(turned)
    out[39] = _size(slow)
    moments, sizes = (length - 1) // _MOMENT_SAMPLES, 0.0
    for moment in range(moments):
        energy = 0.0
        for i in range(moment * _MOMENT_SAMPLES, (moment + 1) * _MOMENT_SAMPLES):
            energy += changes[0, i] ** 2 + changes[1, i] ** 2 + changes[2, i] ** 2
        sizes += _size(energy / _MOMENT_SAMPLES)
    out[40] = sizes / moments
    out[41] = _size(change_variances[0] + change_variances[1] + change_variances[2]) - out[40]
    if samples / window_s >= _MIN_VIBRATION_RATE_HZ:
        for axis in range(3):
            out[42 + axis] = _size(vibration[axis])
        out[45] = _size(vibration[0] + vibration[1] + vibration[2]) - _size(total)
    return True


@compiled
def describe_with_gil(t: Floats, acceleration_g: Floats, window_s: float, out: Floats) -> bool:
    return describe(t, acceleration_g, window_s, out)
