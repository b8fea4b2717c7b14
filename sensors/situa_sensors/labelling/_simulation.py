"""Simulated shakes, for the tests and the benchmark."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from situa_sensors._recording import Signal


@dataclass(frozen=True)
class Shaking:
    """One hand's movement. Every logger in that hand feels it, each along a line of its own."""

    start: float
    seconds: float = 5.0
    swing_hz: float = 4.5
    strength_g: float = 2.5
    ramp_s: float = 0.2
    wobble: float = 0.1  # the share by which its pace and strength wander
    phase: float = 0.0

    @classmethod
    def at_random(cls, start: float, random: np.random.Generator) -> Self:
        return cls(start, *random.uniform((2, 2.5, 1.5, 0.05, 0, 0), (10, 7, 4, 0.5, 0.15, 2 * np.pi)).tolist())

    def added_to(self, signal: Signal, random: np.random.Generator, range_g: float = 16) -> Signal:
        s = signal.t - self.start
        envelope = (np.minimum(s, self.seconds - s) / self.ramp_s).clip(0, 1)
        envelope *= self.strength_g * (1 + self.wobble * np.sin(2.3 * s + self.phase))
        angle = 2 * np.pi * self.swing_hz * (s + self.wobble * np.sin(1.1 * s + self.phase) / 1.1) + self.phase
        along, across, _ = np.linalg.qr(random.normal(size=(3, 3)))[0]
        # A hand moves in an arc, which pulls across the line twice a swing.
        felt = np.outer(envelope * np.sin(angle), along) + np.outer(0.15 * envelope * np.cos(2 * angle), across)
        return replace(signal, acceleration_g=(signal.acceleration_g + felt).clip(-range_g, range_g))
