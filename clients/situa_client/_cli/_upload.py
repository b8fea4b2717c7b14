"""`situa upload`."""

import gzip
import io
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any, BinaryIO, cast

import typer

from situa_client._cli._inputs import (
    DETECT,
    RecordingFiles,
    SurroundingsFile,
    _files,
    load_surroundings,
    motion_uploads,
    with_file_flags,
)
from situa_client._cli._online import PrescriptionId, warn_of_locations
from situa_client._cli._terminal import progress_bar, tell, warn
from situa_client._client import Client
from situa_client._errors import ServerError, Unreachable
from situa_client._kit import Kit
from situa_client._login import saved_client
from situa_sensors import InputError, ReadOptions
from situa_sensors.formats._text import Progress
from situa_sensors.surroundings._file import surroundings_text

_POLL_S = 0.25
# A larger file is gzipped on its way, which lets a week of CSV under the server's limit.
_SENT_AS_IS_BYTES = 2**25


@with_file_flags
def upload(
    motion: RecordingFiles,
    surroundings: SurroundingsFile = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="Of the first sample, if the file has no dates.")
    ] = None,
    prescription: PrescriptionId = None,
    options: ReadOptions = DETECT,
) -> None:
    """Have the server classify a device's file. The care team gives --prescription."""
    client = saved_client()
    wearer, heard = client.request("GET", "users/me/"), load_surroundings(surroundings)
    if wearer["role"] == "patient":
        kit = Kit.fetch(client, prescription, monitoring=True)
        prescription = prescription or kit.prescription["id"]
        heard = list(map(kit.sendable, warn_of_locations(kit, heard)))
    elif prescription is None:
        raise InputError("Say whose recording this is, with --prescription ID.")
    else:
        name = client.request("GET", f"prescriptions/{prescription}/")["patient"]
        wearer = next((own for own in client.each("users/") if own["username"] == name), {})
        heard = [seen.without_location() for seen in heard]  # only the patient can agree to those leaving
    route = f"prescriptions/{prescription}/recordings/"
    zone = wearer.get("time_zone")
    with _sendable(motion, options, zone) as (name, file, fields), progress_bar(f"Sending {name}") as progress:
        files: dict[str, Any] = {"file": (name, _Watched(file, progress))}
        if heard:
            files["surroundings"] = ("surroundings.jsonl", surroundings_text(heard).encode())
        job = client.request("POST", route, files=files, data=fields | ({"start": start} if start else {}))
    if job["status"] == "done":
        return tell("This recording was uploaded before, so nothing has changed.")
    job = _finished(client, route, job)
    if job["status"] != "done":
        raise ServerError(job["error"].replace("`start`", "--start"))
    for warning in job["warnings"]:
        warn(warning)
    tell(f"Classified {job['windows']:,} windows, from {job['start']} to {job['end']} (prescription {prescription}).")


def _finished(client: Client, route: str, job: dict[str, Any]) -> dict[str, Any]:
    with progress_bar("Classifying on the server") as progress:
        while job["status"] in ("queued", "running"):
            progress(job["progress"])
            time.sleep(_POLL_S)
            try:
                job = client.request("GET", f"{route}{job['id']}/")
            except Unreachable as error:
                raise Unreachable(f"{error} The file has arrived, and is classified once the server is back.") from None
    return job


@contextmanager
def _sendable(
    motion: list[Path], options: ReadOptions, zone: str | None
) -> Iterator[tuple[str, BinaryIO, dict[str, Any]]]:
    """One file, with its name and the fields that say how to read it. A folder, or several files, are joined here."""
    (sensor, path), *others = _files(motion)
    with ExitStack() as stack:
        if others or not path.is_file():
            joined = stack.enter_context(motion_uploads(motion, replace(options, timezone=options.timezone or zone)))
            if len(joined) > 1:
                raise InputError("Upload one recording at a time. Name the files of one recording as SENSOR=FILE.")
            yield *joined[0], {}
            return
        fields = asdict(options) | {"sensor": sensor, "align_starts": None}
        fields["rename"] = [f"{old}={new}" for old, new in options.rename.items()]
        try:
            file: BinaryIO = stack.enter_context(path.open("rb"))
            if path.stat().st_size > _SENT_AS_IS_BYTES and file.read(2) not in (b"\x1f\x8b", b"PK"):
                file = _gzipped(file, cast(BinaryIO, stack.enter_context(tempfile.TemporaryFile())), path.name)
        except OSError as error:
            raise InputError(f"{path}: cannot be read and packed: {error.strerror}.") from None
        yield path.name, file, {name: value for name, value in fields.items() if value}


def _gzipped(file: BinaryIO, into: BinaryIO, name: str) -> BinaryIO:
    with progress_bar(f"Packing {name}") as progress, gzip.GzipFile("", "wb", 3, into, mtime=0) as packed:
        shutil.copyfileobj(_Watched(file, progress), packed)
    return into


class _Watched:
    """A file that says how far it has been read."""

    def __init__(self, file: BinaryIO, progress: Progress) -> None:
        self._file, self._progress, self._size = file, progress, file.seek(0, io.SEEK_END)
        self.seek, self.tell = file.seek, file.tell
        file.seek(0)

    def read(self, size: int = -1) -> bytes:
        self._progress(self._file.tell() / max(self._size, 1))
        return self._file.read(size)
