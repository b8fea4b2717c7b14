"""`situa label`."""

import gzip
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Annotated, cast

import typer

from situa_client._cli._inputs import DETECT, load_recording, refuse_overwriting, with_file_flags
from situa_client._cli._terminal import tell, warn, warn_of_repairs
from situa_sensors import InputError, ReadOptions, Recording
from situa_sensors._errors import listing, quote
from situa_sensors._names import name_key
from situa_sensors._recording import UNNAMED_SENSOR, labelled_bouts
from situa_sensors.formats._cells import is_number, number
from situa_sensors.formats._files import name_stem
from situa_sensors.formats._motion_csv import write_motion
from situa_sensors.labelling._labels import ACTIVITY, CONTEXT, context_lines, read_labels, with_activities
from situa_sensors.surroundings._file import surroundings_text

_OFFSET = "Seconds to add to a logger's clock, in place of its shake. With no NAME (a sensor or file), to every one."


@with_file_flags
def label(
    labels: Annotated[Path, typer.Argument(metavar="LABELS", help="The labels CSV: start,end,kind,label.")],
    motion: Annotated[list[Path], typer.Argument(metavar="MOTION...", help="Each logger's file, or SENSOR=FILE.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The motion CSV to write. Else it is printed.")
    ] = None,
    contexts: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the contexts as surroundings.")] = None,
    offset: Annotated[list[str] | None, typer.Option(metavar="[NAME=]SECONDS", help=_OFFSET)] = None,
    options: ReadOptions = DETECT,
) -> None:
    """Align loggers by their shake, and label the recording from a session's labels."""
    from situa_sensors.labelling._alignment import Logger, align  # scipy's filters would slow `situa --help`

    if out:
        refuse_overwriting(out, labels, *motion)
    if contexts:
        refuse_overwriting(contexts, labels, out, *motion)
    repairs: list[str] = []
    marks = read_labels(labels, options, repairs)
    warn_of_repairs(labels.name, repairs)
    files = [_named(load_recording(path, options), alone=len(motion) == 1) for path in motion]
    loggers = list(map(Logger, files, _offsets(offset or (), files)))
    recording, corrections = align(loggers, marks)
    for file, correction in zip(files, corrections, strict=True):
        tell(f"{file.name}: {correction}.")
        warn_of_repairs(file.name, correction.warnings)
    recording = with_activities(recording, marks)
    found = {name for name, _, _ in labelled_bouts(recording)}
    if missed := sorted({own.name for own in marks if own.kind == ACTIVITY} - found):
        warn(f"No samples fall in these activities: {listing(missed)}. Check the offsets, and when the loggers ran.")
    with _written(out) as written:
        write_motion(recording, written)
    if contexts:
        with _written(contexts) as written:
            written.write(surroundings_text(context_lines(recording, marks, options.zone)).encode())
    elif any(own.kind == CONTEXT for own in marks):
        tell("Motion CSV holds only the activities. Add --contexts FILE to keep the contexts too.")


def _named(recording: Recording, *, alone: bool) -> Recording:
    """Among several, a logger that names no sensor is called after its file."""
    if alone or list(recording.sensors) != [UNNAMED_SENSOR]:
        return recording
    return replace(recording, sensors={name_stem(recording.name): recording.sensors[UNNAMED_SENSOR]})


def _offsets(given: Sequence[str], files: Sequence[Recording]) -> list[float | None]:
    names = [{name_key(name) for name in (own.name, *own.sensors)} for own in files]
    offsets: dict[str, float] = {}
    for text in given:
        name, _, seconds = text.rpartition("=")
        if not is_number(seconds):
            raise InputError(f"--offset: expected SECONDS or NAME=SECONDS, found {quote(text)}.")
        if name and not any(name_key(name) in own for own in names):
            known = listing(sensor for own in files for sensor in own.sensors)
            raise InputError(f"--offset: no sensor or file is called {quote(name)}. The sensors are {known}.")
        offsets[name_key(name)] = number(seconds)
    return [next((offsets[key] for key in offsets if key in own), offsets.get("")) for own in names]


@contextmanager
def _written(path: Path | None) -> Iterator[IO[bytes]]:
    if path is None:
        yield sys.stdout.buffer
        return
    try:
        path.touch(0o600)
        with gzip.open(path, "wb", 1) if path.suffix.lower() == ".gz" else path.open("wb") as file:
            yield cast(IO[bytes], file)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Choose another place.") from None
    tell(f"Wrote {path}.")
