"""Reads an uploaded file as `situa classify` does, in bounded memory."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from itertools import chain
from typing import BinaryIO, NamedTuple, cast

from django.core.files.base import File

from situa.intake.models import RecordingJob
from situa_sensors import InputError, ReadOptions, Window, cut_windows, read_recording, read_surroundings
from situa_sensors._recording import worn_as
from situa_sensors._streaming import _lasting, _Reader
from situa_sensors._windows import windows_from, with_surroundings
from situa_sensors.formats._text import Progress
from situa_sensors.surroundings._observation import date_of, on_clock

# Of a file that cannot be streamed, unpacked. Its samples then take up to twice this in memory.
_MAX_WHOLE_BYTES = 2**28


class Opened(NamedTuple):
    start: datetime
    windows: Iterator[Window]
    repairs: list[str]  # complete once the windows have run out


@contextmanager
def opened(job: RecordingJob, progress: Progress, *, whole: bool) -> Iterator[Opened]:
    """InputError may come after any number of windows. So may CannotStream, unless it is read `whole`."""
    scenario = job.prescription.scenario.document
    options = ReadOptions(**{"timezone": str(job.prescription.patient.zone), **job.options})
    with job.file.storage.open(str(job.file.name)) as stored:
        source = [(job.sensor or None, cast(BinaryIO, File(stored, job.name)))]
        if whole:
            recording = read_recording(source, options, max_bytes=_MAX_WHOLE_BYTES, progress=progress)
            worn = worn_as(recording, scenario.sensors)
            yield _dated(job, worn.start_s, cut_windows(worn, scenario.window_s), list(recording.repairs))
            return
        # Not `stream_windows`: it keeps the first sample's time to itself, and notes progress in another thread.
        reader, repairs = _Reader(source, options, scenario.sensors, scenario.window_s, progress), list[str]()
        with closing(reader.batches()) as batches:
            first = next(batches)

            def windows() -> Iterator[Window]:
                for batch in chain([first], batches):
                    yield from windows_from(*batch, scenario.window_s)
                repairs.extend(reader.repairs)

            yield _dated(job, first.origin_s, windows(), repairs)


def _dated(job: RecordingJob, origin_s: float, windows: Iterator[Window], repairs: list[str]) -> Opened:
    surroundings = []
    if job.surroundings:
        with job.surroundings.storage.open(str(job.surroundings.name)) as file:
            surroundings = read_surroundings(cast(BinaryIO, file))
    start = _lasting(origin_s, origin_s, "").started_at or date_of(surroundings, origin_s) or job.given_start
    if start is None:
        raise InputError(
            f"{job.name}: has no dates. Send it again with `start`, the time of its first sample, "
            "such as 2026-03-05T09:00:00+01:00."
        )
    return Opened(start, with_surroundings(windows, on_clock(surroundings, origin_s, start)), repairs)
