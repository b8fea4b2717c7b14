"""Sensor Logger's exports: a CSV file for each of a phone's sensors, or one JSON list of all their records."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from situa_sensors._errors import InputError, listing
from situa_sensors._recording import UNNAMED_SENSOR, Floats, LinearSignal, Recording, Signal
from situa_sensors.formats._bundle import Bundle
from situa_sensors.formats._cells import DELIMITERS, number, split_cells
from situa_sensors.formats._header import NoMotion
from situa_sensors.formats._options import STANDARD_GRAVITY
from situa_sensors.formats._order import NO_SAMPLES, end_to_end
from situa_sensors.formats._reading import Reading
from situa_sensors.formats._scales import detect_per_g
from situa_sensors.formats._table import read_table, without_stale_start
from situa_sensors.formats._text import refuse_size

MAX_JSON_BYTES = 2**29
_MAX_JSON_LISTS = 1_000_000  # an export is one list, and only its records are let go as they are read
_FORMAT = "sensor-logger"
TOTAL, LINEAR, GRAVITY, RAW = SENSORS = (
    "TotalAcceleration",
    "Accelerometer",
    "Gravity",
    "AccelerometerUncalibrated",
)


def is_sensor_logger(bundle: Bundle, reading: Reading) -> bool:
    paths = filter(None, (bundle.find(f"{sensor}.csv") for sensor in SENSORS))
    return any(
        b"seconds_elapsed" in next(bundle.chunks(path, reading), b"")[:200].replace(b"\0", b"") for path in paths
    )


def read_sensor_logger(bundle: Bundle, reading: Reading) -> Iterator[Recording]:
    folders = {path.rpartition("/")[0] for sensor in SENSORS for path in bundle.find_all(f"{sensor}.csv")}
    if len(folders) > 1:
        raise InputError(f"{reading.name}: holds several recordings ({listing(sorted(folders))}). Choose with --part.")

    def signal(sensor: str) -> Signal:
        if not (path := bundle.find(f"{sensor}.csv")):
            return NO_SAMPLES
        as_stored = replace(reading.options, units="1", ios_signs=False)
        own = replace(reading, name=f"{reading.name}, {path}", options=as_stored)
        try:
            parts = list(read_table(bundle.chunks(path, reading), own))
        except NoMotion:
            return NO_SAMPLES
        return end_to_end([part.sensors.get(UNNAMED_SENSOR, NO_SAMPLES) for part in parts])

    names, values, *_ = *bundle.text("Metadata.csv", reading).strip().split("\n"), ""
    delimiter = max(DELIMITERS, key=names.count)
    yield _combined(
        signal, dict(zip(split_cells(names, delimiter), split_cells(values, delimiter), strict=False)), reading
    )


def is_json(head: bytes) -> bool:
    return bool(re.match(rb'[\xef\xbb\xbf\xfe\xff\s]*\[\s*\{\s*"', head[:400].replace(b"\0", b"")))


def read_json(chunks: Iterator[bytes], reading: Reading) -> Iterator[Recording]:
    data = bytearray()
    for chunk in chunks:
        data += chunk
        refuse_size(len(data), MAX_JSON_BYTES, reading.name)
    if data.count(b"[") > _MAX_JSON_LISTS:
        raise InputError(f"{reading.name}: holds more than the limit of {_MAX_JSON_LISTS:,} lists. Export it again.")
    rows: dict[str, list[list[float]]] = {sensor: [] for sensor in SENSORS}
    lost = dict.fromkeys(SENSORS, 0)
    metadata: dict[str, object] = {}

    def take(record: dict[str, object]) -> None:
        """Keeps only the numbers, which are far smaller than the records."""
        sensor = record.get("sensor")
        if sensor == "Metadata":
            metadata.update(record)
        elif sensor in SENSORS:
            try:
                rows[str(sensor)].append([number(str(record[key])) for key in ("time", "x", "y", "z")])
            except (KeyError, ValueError):
                lost[str(sensor)] += 1

    try:
        json.loads(data, object_hook=take)
    except (ValueError, RecursionError):
        raise InputError(f"{reading.name}: the JSON is damaged or cut short. Export it again.") from None

    def signal(sensor: str) -> Signal:
        reading.left_out(lost[sensor], f"{sensor} record(s) with no sample")
        return signal_of(np.array(rows[sensor]).reshape(-1, 4), reading)

    yield _combined(signal, metadata, reading)


def signal_of(records: Floats, reading: Reading) -> Signal:
    """From one sensor's records, as (samples, 4): nanoseconds, x, y and z."""
    return without_stale_start(Signal(records[:, 0] / 1e9, records[:, 1:]), reading)


class Recipe(NamedTuple):
    """How a phone's sensors make its acceleration. Exports and pushes share it, so they give the same samples."""

    sensors: tuple[str, ...]  # the first gives the times, and a second is added to it
    per_g: float

    @classmethod
    def best(cls, signal: Callable[[str], Signal], reading: Reading) -> "Recipe | None":
        """With gravity if the recording allows it. `signal` gives a sensor's numbers as stored."""
        per_g = reading.options.per_g or STANDARD_GRAVITY
        if len(signal(TOTAL)):
            return cls((TOTAL,), per_g)
        if len(signal(LINEAR)) and len(signal(GRAVITY)):
            return cls((LINEAR, GRAVITY), per_g)
        if (raw := signal(RAW).acceleration_g).any():  # in g on iOS, unless standardised
            return cls((RAW,), reading.options.per_g or detect_per_g(raw, (1.0, per_g), None, reading.name, []))
        return cls((LINEAR,), per_g) if len(signal(LINEAR)) else None

    def acceleration(self, signal: Callable[[str], Signal], *, ios_signs: bool) -> Signal:
        """In g, with Android's signs."""
        chosen = signal(self.sensors[0])
        values = chosen.acceleration_g
        if GRAVITY in self.sensors:
            if not len(gravity := signal(GRAVITY)):
                return NO_SAMPLES
            gravity = gravity.take(np.argsort(gravity.t, kind="stable"))
            values = values + np.column_stack([np.interp(chosen.t, gravity.t, own) for own in gravity.acceleration_g.T])
        kind = LinearSignal if self.sensors == (LINEAR,) else Signal
        return kind(chosen.t, values / (-self.per_g if ios_signs else self.per_g))


def _combined(signal: Callable[[str], Signal], metadata: Mapping[str, object], reading: Reading) -> Recording:
    signal = cache(signal)
    if not (recipe := Recipe.best(signal, reading)):
        raise NoMotion(f"{reading.name}: has no Sensor Logger acceleration. Record with its Accelerometer switched on.")
    platform = str(metadata.get("platform", "android" if TOTAL in recipe.sensors else "")).strip().lower()
    if not platform and not reading.options.ios_signs:
        reading.repairs.append("has no Metadata, so Android's signs were assumed (for an iPhone, give --ios-signs)")
    ios = platform == "ios" and str(metadata.get("standardisation")).strip().lower() != "true"
    samples = recipe.acceleration(signal, ios_signs=ios or reading.options.ios_signs)
    return Recording({UNNAMED_SENSOR: samples}, name=reading.name, format=_FORMAT)
