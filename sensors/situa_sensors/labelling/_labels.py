"""Reads the labels CSV, `start,end,kind,label`, and puts labels on a recording."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

import numpy as np

from situa_sensors._errors import InputError, quote
from situa_sensors._names import name_key, tidy_name
from situa_sensors._recording import NO_LABEL, UNIX_TIMES_S, Recording
from situa_sensors.formats._cells import DELIMITERS, column_of, number, split_cells
from situa_sensors.formats._clock import Clock
from situa_sensors.formats._motion_csv import MAX_LABELS
from situa_sensors.formats._options import DETECT, ReadOptions
from situa_sensors.formats._text import Source, read_text, source_name
from situa_sensors.surroundings._observation import Surroundings

ACTIVITY, CONTEXT, SYNC = KINDS = ("activity", "context", "sync")
_COLUMNS = ("start", "end", "kind", "label")
_MAX_BYTES = 16 * 2**20
_MAX_NAME_CHARACTERS = 200
_FORMULA_GUARD = re.compile(r"^'(?=[=+\-@])")  # which the server's download puts before such a name
_OBSERVE_EVERY_S = 20  # about as often as a live run looks at its surroundings


class Label(NamedTuple):
    start: float
    end: float  # infinite if it was never stopped
    kind: str
    name: str


def read_labels(source: Source, options: ReadOptions = DETECT, repairs: list[str] | None = None) -> list[Label]:
    """In order of their starts. Of `options`, only the date order and the time zone count."""
    name, repairs = source_name(source), [] if repairs is None else repairs
    clock, labels = Clock(name, options.date_order), set()
    for line, (start, end, kind, label) in _rows(read_text(source, repairs, max_bytes=_MAX_BYTES), name):
        try:
            first = _seconds(start, clock, options.zone)
            last = _seconds(end, clock, options.zone) if end else math.inf
            labels.add(_label(first, last, kind, label))
        except InputError as error:
            raise InputError(f"{name}, line {line}: {str(error).removeprefix(f'{name}: ')}") from None
    if not labels:
        raise InputError(f"{name}: has a header but no labels. Check that it is the right file.")
    if len({own.start > UNIX_TIMES_S[0] for own in labels}) > 1:
        raise InputError(f"{name}: mixes dates with times that have none. Write them all one way.")
    if unstopped := sum(own.kind != SYNC and math.isinf(own.end) for own in labels):
        repairs.append(f"ran {unstopped} label(s) with no end until the next of their kind, or the recording's end")
    return sorted(labels)


def disjoint(labels: Iterable[Label], kind: str, until: float) -> list[Label]:
    """Those of one kind, in order. Each ends where the next begins, at the latest; one never stopped ends `until`."""
    own = sorted(label for label in labels if label.kind == kind)
    starts = [*(label.start for label in own[1:]), math.inf]
    cut = (label._replace(end=min(label.end, start)) for label, start in zip(own, starts, strict=False))
    closed = (label._replace(end=until) if math.isinf(label.end) else label for label in cut)
    return [label for label in closed if label.end > label.start]


def with_activities(recording: Recording, labels: Iterable[Label]) -> Recording:
    """In place of any labels that it had."""
    activities = disjoint(labels, ACTIVITY, math.nextafter(recording.end_s, math.inf))
    names = tuple(dict.fromkeys(label.name for label in activities))
    if len(names) > MAX_LABELS:
        raise InputError(f"There are over {MAX_LABELS:,} different activities. Check the `label` column.")
    sensors = {}
    for sensor, signal in recording.sensors.items():
        codes = np.full(len(signal), NO_LABEL, np.int16)
        for label in activities:
            codes[slice(*signal.t.searchsorted([label.start, label.end]))] = names.index(label.name)
        sensors[sensor] = replace(signal, label_codes=codes)
    return replace(recording, sensors=sensors, labels=names)


def context_lines(recording: Recording, labels: Iterable[Label], zone: tzinfo | None) -> list[Surroundings]:
    """The contexts as labelled surroundings on the recording's clock. With a zone they tell the time of day too."""
    lines = []
    for label in disjoint(labels, CONTEXT, recording.end_s):
        start, end = max(label.start, recording.start_s), min(label.end, recording.end_s)
        for t in np.arange(start, end, _OBSERVE_EVERY_S).tolist():
            time = datetime.fromtimestamp(t, zone) if zone and recording.started_at else None
            lines.append(Surroundings(t=t, time=time, context=label.name))
    return lines


def _rows(text: str, name: str) -> Iterator[tuple[int, Sequence[str]]]:
    """Line numbers, with cells in the order of _COLUMNS. Titles above the header, and empty rows, are passed over."""
    places: list[int] = []
    delimiter, header = ",", []
    for line, row in enumerate(text.split("\n"), start=1):
        if not places:
            for delimiter in DELIMITERS:
                header = [column_of(cell.strip()).key for cell in split_cells(row, delimiter)]
                if set(_COLUMNS) <= set(header):
                    places = [header.index(column) for column in _COLUMNS]
                    break
            continue
        cells = [cell.strip() for cell in split_cells(row, delimiter)]
        if not any(cells) or row.startswith("# ") or [column_of(cell).key for cell in cells] == header:
            continue
        if any(cells[len(header) :]):
            raise InputError(f"{name}, line {line}: has more cells than the header. Put a label with commas in quotes.")
        yield line, [cells[place] if place < len(cells) else "" for place in places]
    if not places:
        raise InputError(f"{name}: expected a header with the columns start, end, kind and label.")


def _seconds(text: str, clock: Clock, zone: tzinfo | None) -> float:
    try:
        seconds = number(text)
    except ValueError:
        try:
            seconds = clock.seconds(text)
        except InputError:
            raise
        except (ValueError, OverflowError):
            raise InputError(
                f"expected a time like 2026-03-05T09:25:20+01:00, or seconds, found {quote(text)}."
            ) from None
        if zone and clock.dated and not clock.zoned:
            seconds = datetime.fromtimestamp(seconds, UTC).replace(tzinfo=zone).timestamp()
    if abs(seconds) > UNIX_TIMES_S[1]:
        raise InputError(f"{quote(text)} is too far off for a time. Give seconds, not milliseconds.")
    return seconds


def _label(start: float, end: float, kind: str, name: str) -> Label:
    if name_key(kind) not in KINDS:
        raise InputError(f"expected the kind activity, context or sync, found {quote(kind)}.")
    if end < start:
        raise InputError("it ends before it starts. Correct the times.")
    if name_key(kind) == SYNC:
        return Label(start, end, SYNC, SYNC)
    if not 0 < len(name) <= _MAX_NAME_CHARACTERS:
        raise InputError(f"expected a label of 1 to {_MAX_NAME_CHARACTERS} characters, found {quote(name)}.")
    return Label(start, end, name_key(kind), tidy_name(_FORMULA_GUARD.sub("", name)))
