"""Movements known by their shape: dynamic time warping, gestures and repetitions."""
