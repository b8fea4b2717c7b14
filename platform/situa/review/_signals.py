"""The aligned signals, as plain arrays on disk. They are mapped, so a view reads only what it draws."""

from typing import Any

import numpy as np

from situa.review.models import Alignment
from situa_sensors import Recording, Signal
from situa_sensors._recording import Floats, LinearSignal
from situa_sensors.labelling._pyramid import build_pyramid, outline


def store_signals(alignment: Alignment, recording: Recording) -> list[dict[str, Any]]:
    """Gives what `Alignment.sensors` is to hold."""
    alignment.folder.mkdir(0o700, parents=True, exist_ok=True)
    for number, signal in enumerate(recording.sensors.values()):
        for part, array in (("t", signal.t), ("g", signal.acceleration_g), ("pyramid", build_pyramid(signal))):
            np.save(alignment.folder / f"{number}-{part}.npy", array, allow_pickle=False)
    return [
        {"name": name, "start": float(own.t[0]), "end": float(own.t[-1]), "linear": isinstance(own, LinearSignal)}
        for name, own in recording.sensors.items()
    ]


def stored_recording(alignment: Alignment) -> Recording:
    sensors = {}
    for number, own in enumerate(alignment.sensors):
        kind = LinearSignal if own["linear"] else Signal
        sensors[own["name"]] = kind(_mapped(alignment, number, "t"), _mapped(alignment, number, "g"))
    return Recording(sensors, name=f"session-{alignment.review_id}.csv.gz")


def outlines(alignment: Alignment, start: float, end: float, columns: int) -> list[dict[str, Any]]:
    return [
        {"name": name, "stretches": outline(signal, _mapped(alignment, number, "pyramid"), start, end, columns)}
        for number, (name, signal) in enumerate(stored_recording(alignment).sensors.items())
    ]


def _mapped(alignment: Alignment, number: int, part: str) -> Floats:
    return np.asarray(np.load(alignment.folder / f"{number}-{part}.npy", mmap_mode="r"))
