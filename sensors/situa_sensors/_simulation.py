"""A simulated person, for the demo and for tests. No figure about accuracy may rest on it."""

import zlib
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from situa_sensors._recording import Floats, Recording, Signal
from situa_sensors.surroundings._observation import Surroundings
from situa_sensors.surroundings._sound import sound_features

# A word of the activity's name -> beats a second, and size in g. The first match wins.
_MOVEMENTS = {
    "lying": (0.25, 0.003),
    "sitting": (0.3, 0.006),
    "standing": (0.4, 0.012),
    "writing": (2.5, 0.025),
    "eating": (0.5, 0.06),
    "slow": (1.2, 0.15),
    "fast": (2.2, 0.45),
    "walking": (1.8, 0.3),
    "stairs": (1.5, 0.35),
    "running": (2.8, 0.9),
    "rest": (0.3, 0.006),
}
_OTHER_MOVEMENT = (0.9, 0.5)
_SENSOR_NOISE_G = 0.004
_TABLE_NOISE_G = 0.001
# Seconds, and the size of the acceleration then: nearly weightless, the blow, a bounce, rest.
_FALL_G = ((0.0, 0.8), (0.4, 0.3), (0.48, 4.2), (0.56, 3.0), (0.68, 0.6), (0.8, 1.4), (1.0, 1.0))
_SCAN_EVERY_S = 20
_SCANS_PER_CLIP = 3
_SOUND_RATE_HZ = 16_000


class Bout(NamedTuple):
    context: str
    activity: str
    seconds: float
    # If given, the activity is an exercise, done this many times from rest to rest. Each takes `moving` of its time.
    repetitions: int | None = None
    moving: float = 1.0


class SimulatedPerson:
    """Moves in their own way in each activity, and hears each context's own access points and sound."""

    def __init__(self, name: str, seed: int = 0) -> None:
        self._name = name
        self._random = np.random.default_rng(seed)

    def recording(self, bouts: Sequence[Bout], sensors: Sequence[str], rate_hz: float = 25.0) -> Recording:
        """Labelled motion, starting at t = 0."""
        labels = tuple(dict.fromkeys(bout.activity for bout in bouts))
        ends = np.cumsum([bout.seconds for bout in bouts])
        t = (np.arange(round(ends[-1] * rate_hz)) / rate_hz).round(6)
        parts = np.split(t, np.searchsorted(t, ends[:-1]))
        codes = np.repeat([labels.index(bout.activity) for bout in bouts], [len(own) for own in parts]).astype(np.int16)
        signals = {}
        for sensor in sensors:
            moves = [
                self._motion(bout.activity, sensor, own) if bout.repetitions is None else self._set(bout, sensor, own)
                for bout, own in zip(bouts, parts, strict=True)
            ]
            signals[sensor] = Signal(t, np.concatenate(moves).round(3), codes)
        return Recording(signals, labels, "simulated.csv")

    def taken_off(self, seconds: float, sensors: Sequence[str], rate_hz: float = 25.0) -> Recording:
        """The sensors lie flat on a table."""
        t = (np.arange(round(seconds * rate_hz)) / rate_hz).round(6)
        signals = {name: Signal(t, self._random.normal((0, 0, -1), _TABLE_NOISE_G, (len(t), 3))) for name in sensors}
        return Recording(signals, None, "simulated.csv")

    def falling(self, seconds: float, sensors: Sequence[str], rate_hz: float = 25.0) -> Recording:
        """A drop and an impact, and then lying. It is a fall if it follows something upright."""
        recording = self.recording([Bout("", "lying_down", seconds)], sensors, rate_hz)
        times_s, sizes_g = np.transpose(_FALL_G)
        for signal in recording.sensors.values():
            signal.acceleration_g[:] *= np.interp(signal.t, times_s, sizes_g)[:, None]
        return recording

    def surroundings(self, bouts: Sequence[Bout], started_at: datetime) -> list[Surroundings]:
        """Labelled observations on the same clock as `recording`."""
        ends = np.cumsum([bout.seconds for bout in bouts])
        observations = []
        for index, t in enumerate(range(0, int(ends[-1]), _SCAN_EVERY_S)):
            context = bouts[int(np.searchsorted(ends, t, side="right"))].context
            sound = None if index % _SCANS_PER_CLIP else sound_features(self.sound(context), _SOUND_RATE_HZ)
            time = started_at + timedelta(seconds=t)
            observations.append(Surroundings(t=t, time=time, wifi=self._scan(context), sound=sound, context=context))
        return observations

    def sound(self, context: str) -> Floats:
        """One second at 16 kHz: noise, coloured by the place."""
        colour_db = self._habit("sound", context).normal(0, 8, 12) + self._random.normal(0, 2, 12)
        spectrum = np.fft.rfft(self._random.normal(0, 0.02, _SOUND_RATE_HZ))
        gain_db = np.interp(np.sqrt(np.linspace(0, 1, len(spectrum))), np.linspace(0, 1, 12), colour_db)
        return np.fft.irfft(spectrum * 10 ** (gain_db / 20))

    def _habit(self, *topic: str) -> np.random.Generator:
        """Draws that are the same whenever this person meets this topic."""
        return np.random.default_rng(zlib.crc32("/".join((self._name, *topic)).encode()))

    def _motion(self, activity: str, sensor: str, t: Floats) -> Floats:
        habit = self._habit(activity, sensor)
        beat_hz, size_g = next((own for word, own in _MOVEMENTS.items() if word in activity), _OTHER_MOVEMENT)
        down = (np.array([0, 0, 1.0]) if "lying" in activity else np.array([0, 1.0, 0])) + habit.normal(0, 0.25, 3)
        posture = down + 0.03 * np.column_stack([self._wander(t) for _ in range(3)])
        phase = 2 * np.pi * beat_hz * (t + 0.15 * self._wander(t)) + self._random.uniform(0, 2 * np.pi)
        swing = sum(
            habit.uniform(0.2, 1, 3) / harmonic**2 * np.sin(harmonic * phase[:, None] + habit.uniform(0, 2 * np.pi, 3))
            for harmonic in (1, 2)
        )
        effort = size_g * np.exp(0.15 * self._wander(t))[:, None]
        gravity = posture / np.linalg.norm(posture, axis=1, keepdims=True)
        return gravity + effort * swing + self._random.normal(0, _SENSOR_NOISE_G + 0.05 * size_g, (len(t), 3))

    def _set(self, bout: Bout, sensor: str, t: Floats) -> Floats:
        """The limb swings out from where it is in `rest`, and back. No two repetitions take quite the same time."""
        count, habit = bout.repetitions or 0, self._habit("exercise", bout.activity, sensor)
        edges = np.append(0, self._random.uniform(0.88, 1.12, count).cumsum())
        done = np.interp(t - t[0], edges * bout.seconds / (edges[-1] or 1), np.arange(count + 1))
        phase = np.pi * (done % 1 / bout.moving).clip(max=1)[:, None]
        sideways = habit.normal(0, 1, (3, 3))
        reach, swerve, wobble = sideways / np.linalg.norm(sideways, axis=1, keepdims=True)
        swing = np.sin(phase) ** 2 * (0.9 * reach + 0.9 * np.cos(phase) * swerve + 0.3 * np.cos(2 * phase) * wobble)
        effort = self._random.uniform(0.9, 1.1, count + 1)[done.astype(int), None]
        return self._motion("rest", sensor, t) + effort * swing

    def _wander(self, t: Floats) -> Floats:
        """A slow drift of about ±1."""
        periods_s, phases = self._random.uniform(7, 40, 3), self._random.uniform(0, 2 * np.pi, 3)
        return 0.8 * np.sin(2 * np.pi * t[:, None] / periods_s + phases).sum(axis=1)

    def _scan(self, context: str) -> dict[str, float]:
        habit = self._habit("wifi", context)
        usual = {bytes([2, *habit.integers(0, 256, 5)]).hex(":"): habit.uniform(-85, -45) for _ in range(6)}
        usual |= {f"02:00:00:00:00:0{index}": habit.uniform(-92, -70) for index in range(3)}  # heard everywhere
        return {
            key: round(dbm + self._random.normal(0, 4)) for key, dbm in usual.items() if self._random.random() > 0.15
        }


def training_bouts(contexts: Mapping[str, Sequence[str]], seconds: float) -> list[Bout]:
    """Each context in turn, and in it each of its activities."""
    return [Bout(context, activity, seconds) for context, activities in contexts.items() for activity in activities]


def everyday_bouts(contexts: Mapping[str, Sequence[str]], seconds: float, seed: int) -> list[Bout]:
    """Visits of a few bouts each, lasting `seconds` in all, in whole scan periods."""
    random = np.random.default_rng(seed)
    bouts: list[Bout] = []
    while seconds > 0:
        for context in random.permutation(list(contexts)).tolist():
            for activity in random.permutation(list(contexts[context]))[:3].tolist():
                if (length := min(seconds, _SCAN_EVERY_S * int(random.integers(2, 10)))) > 0:
                    bouts.append(Bout(context, activity, length))
                    seconds -= length
    return bouts
