"""Splits a stream into single gestures, at the pauses between them."""

import numpy as np
from numpy.typing import ArrayLike

from situa_classifiers.warping._motion import checked_motion, smoothed

# Movement is what remains between these two smoothings: slower than noise, quicker than a change of posture.
_NOISE_S, _POSTURE_S = 0.02, 0.15
# Smoothing of the movement's size, which bridges the turn between two strokes.
_ENVELOPE_S = 0.08
# A gesture reaches the first size, and lasts while it stays above the second.
_GESTURE_G, _MOVING_G = 0.08, 0.04
# Where the hand is never still, as on a bus, both rise: moving is this many times the quietest tenth of the stream.
_ABOVE_QUIET = 2.0
# A shorter pause is part of the gesture, and a shorter movement is a knock or the hand finding its place.
_PAUSE_S, _SHORTEST_S = 0.35, 0.5
# A gesture starts and ends more gently than the threshold.
_MARGIN_S = 0.1


def split_gestures(acceleration_g: ArrayLike, rate_hz: float) -> list[tuple[int, int]]:
    """The start and stop of each gesture, in samples. Takes one row of x, y and z per sample, in g."""
    samples, rate_hz = checked_motion(acceleration_g, rate_hz)
    if not len(samples):
        return []
    movement = smoothed(samples, _NOISE_S * rate_hz) - smoothed(samples, _POSTURE_S * rate_hz)
    size_g = smoothed(np.linalg.norm(movement, axis=1), _ENVELOPE_S * rate_hz)
    moving_g = max(_MOVING_G, _ABOVE_QUIET * float(np.quantile(size_g, 0.1)))
    edges = np.flatnonzero(np.diff(size_g > moving_g, prepend=False, append=False))
    spans: list[tuple[int, int]] = []
    for start, stop in edges.reshape(-1, 2).tolist():
        joins = spans and start - spans[-1][1] < _PAUSE_S * rate_hz
        spans.append((spans.pop()[0] if joins else start, stop))
    margin = round(_MARGIN_S * rate_hz)
    return [
        (max(start - margin, 0), min(stop + margin, len(samples)))
        for start, stop in spans
        if stop - start >= _SHORTEST_S * rate_hz and size_g[start:stop].max() >= moving_g * _GESTURE_G / _MOVING_G
    ]
