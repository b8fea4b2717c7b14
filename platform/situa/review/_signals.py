"""The aligned signals, as plain arrays. On a disk they are mapped, so a view reads only what it draws."""

import tempfile
from typing import Any

import numpy as np
from django.core.files.base import File
from django.core.files.storage import default_storage

from situa.ownership._leftovers import delete_folder
from situa.review.models import Alignment
from situa_sensors import Recording, Signal
from situa_sensors._recording import Floats, LinearSignal
from situa_sensors.labelling._pyramid import build_pyramid, outline


def store_signals(alignment: Alignment, recording: Recording) -> list[dict[str, Any]]:
    """Gives what `Alignment.sensors` is to hold."""
    delete_folder(alignment.folder)  # of an interrupted attempt: the storage would give these files other names
    for number, signal in enumerate(recording.sensors.values()):
        for part, array in (("t", signal.t), ("g", signal.acceleration_g), ("pyramid", build_pyramid(signal))):
            with tempfile.TemporaryFile() as file:
                np.save(file, array, allow_pickle=False)
                default_storage.save(f"{alignment.folder}/{number}-{part}.npy", File(file))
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
    name = f"{alignment.folder}/{number}-{part}.npy"
    try:
        return np.asarray(np.load(default_storage.path(name), mmap_mode="r"))
    except NotImplementedError:  # a storage that is not a disk
        with default_storage.open(name) as file:
            return np.asarray(np.load(file))
