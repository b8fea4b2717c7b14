"""Cuts people's labelled recordings into the instances that an evaluation protocol draws from."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from situa_classifiers._labels import labelled
from situa_sensors import InputError, Recording, Signal
from situa_sensors._errors import listing, quote
from situa_sensors._names import matcher, name_key
from situa_sensors._recording import Floats, labelled_bouts, worn_as

# Every pair of instances may be compared, at a cost of the product of their lengths.
_MAX_INSTANCES, MAX_INSTANCE_S = 5000, 60.0
_MOST_HZ = 30.0  # the rate of Chen's face-touching study, and enough for any movement of an arm
_GAP_S = 0.5  # without a sample for longer, a bout is in two parts: a hole is never bridged
_LEAST_S = 0.2  # shorter than any gesture


class Instance(NamedTuple):
    person: int  # a recording's place
    label: str
    acceleration_g: Floats  # (time, 3)


def cut_instances(recordings: Sequence[Recording], sensor: str | None, window_s: float | None) -> list[Instance]:
    """Each labelled bout, or each whole window of one, all at one rate. Each recording is one person's."""
    for recording in recordings:
        if not recording.labels:
            raise InputError(f"{recording.name}: has no labels. Give one file for each person, with a `label` column.")
        if sensor is None and len(recording.sensors) > 1:
            raise InputError(
                f"{recording.name}: choose one of its sensors with --sensor: {listing(recording.sensors)}."
            )
        if sensor is not None and name_key(sensor) not in matcher(recording.sensors):
            raise InputError(f"{recording.name}: has no sensor {quote(sensor)}. It has: {listing(recording.sensors)}.")
    worn = [worn_as(own, [sensor] if sensor else list(own.sensors)) for own in labelled(recordings, None)]
    signals = [next(iter(own.sensors.values())) for own in worn]
    if len({own.gravity_included for own in signals}) > 1:
        raise InputError("Some of these files include gravity and some do not, so their shapes cannot be compared.")
    rate_hz = min(_MOST_HZ, *(own.rate_hz or _MOST_HZ for own in signals))
    instances: list[Instance] = []
    for person, (recording, signal) in enumerate(zip(worn, signals, strict=True)):
        for label, start_s, length_s in _spans(recording, signal, window_s):
            if length_s > MAX_INSTANCE_S:
                raise InputError(
                    f"{recording.name}: a bout of {quote(label)} lasts {length_s:.0f} s, but an instance may last "
                    f"{MAX_INSTANCE_S:g} s. Cut the bouts into windows, as with --window 15."
                )
            if len(instances) == _MAX_INSTANCES:
                raise InputError(
                    f"There are over {_MAX_INSTANCES:,} instances. Give fewer files, or a longer --window."
                )
            t = start_s + np.arange(max(round(length_s * rate_hz), 2)) / rate_hz
            near = signal.take(
                slice(np.searchsorted(signal.t, start_s, "right") - 1, np.searchsorted(signal.t, t[-1]) + 1)
            )
            samples = np.column_stack([np.interp(t, near.t, axis) for axis in near.acceleration_g.T])
            instances.append(Instance(person, label, samples))
        if not instances or instances[-1].person != person:
            raise InputError(f"{recording.name}: no labelled bout lasts {window_s or _LEAST_S:g} s.")
    return instances


def _spans(recording: Recording, signal: Signal, window_s: float | None) -> Iterator[tuple[str, float, float]]:
    """(label, start, length), in seconds."""
    step_s = 1 / (signal.rate_hz or _MOST_HZ)
    for label, first, last in labelled_bouts(recording):
        t = signal.t[np.searchsorted(signal.t, first) : np.searchsorted(signal.t, last, "right")]
        for part in np.split(t, np.flatnonzero(np.diff(t) > _GAP_S) + 1):
            length_s = part[-1] - part[0] + step_s
            if window_s:
                windows = int((length_s + step_s / 2) / window_s)
                yield from ((label, part[0] + number * window_s, window_s) for number in range(windows))
            elif length_s >= _LEAST_S:
                yield label, part[0], length_s
