"""Several named files that hold one recording: a folder, a zip archive, or the sheets of a workbook."""

import math
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, BinaryIO, cast

from situa_sensors._errors import InputError
from situa_sensors.formats._reading import Reading
from situa_sensors.formats._text import read_chunks, refuse_bomb, refuse_size, text_blocks

MAX_MEMBERS = 1000
MAX_UNPACKED_BYTES = 16 * 2**30
_MAX_DIRECTORY_BYTES = 2**21  # room for that many, with the longest of names
_MAX_NOTE_BYTES = 2**20  # of a file that only describes the recording
# Held in memory up to here, and on disk beyond.
_SPOOLED_BYTES = 2**24
# What zipfile raises for damage, for a password, and for a method that it lacks.
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError, OSError)


@dataclass(frozen=True)
class Member:
    size: int
    open: Callable[[], IO[bytes]]


@dataclass(frozen=True)
class Bundle:
    members: dict[str, Member]  # by path, with / between folders

    def find(self, name: str) -> str:
        """The path of the member with this file name that is not empty, in any letter case. Else ""."""
        return next(iter(self.find_all(name)), "")

    def find_all(self, name: str) -> list[str]:
        paths = (path for path, member in self.members.items() if member.size)
        return [path for path in paths if path.rpartition("/")[2].casefold() == name.casefold()]

    def chunks(self, path: str, reading: Reading) -> Iterator[bytes]:
        member, done = self.members[path], 0
        try:
            with member.open() as file:
                name = f"{reading.name}, {path}"
                for chunk in read_chunks(
                    cast(BinaryIO, file), name=name, max_bytes=reading.max_bytes, size=member.size
                ):
                    done += len(chunk)
                    if reading.progress:
                        reading.progress(min(1.0, done / max(member.size, 1)))
                    yield chunk
        except InputError:
            raise
        except _ZIP_ERRORS:
            raise InputError(f"{reading.name}: {path} is damaged or locked. Copy it again, or unpack it.") from None

    def text(self, name: str, reading: Reading) -> str:
        """A short member, or "" if there is none."""
        if not (path := self.find(name)):
            return ""
        chunks = self.chunks(path, Reading(reading.name, max_bytes=_MAX_NOTE_BYTES))
        return b"".join(text_blocks(chunks, f"{reading.name}, {path}", [])).decode()


def folder_bundle(folder: Path) -> Bundle:
    """The files in a folder, and in the folders directly inside it."""
    try:
        paths = list(islice(chain(folder.glob("*"), folder.glob("*/*")), MAX_MEMBERS + 1))
        _refuse_many(len(paths), str(folder))
        files = {path.relative_to(folder).as_posix(): path for path in sorted(paths) if path.is_file()}
        return _visible({name: _on_disk(path) for name, path in files.items()})
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror or error}.") from None


def _on_disk(path: Path) -> Member:
    return Member(path.stat().st_size, lambda: path.open("rb"))


class _Sipped:
    def __init__(self, file: IO[bytes], most_bytes: float, refusal: InputError) -> None:
        self._file, self.most_bytes, self._refusal = file, most_bytes, refusal

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def read(self, size: int = -1) -> bytes:
        if size > self.most_bytes:
            raise self._refusal
        return self._file.read(size)


def open_zip(file: IO[bytes], max_directory_bytes: int, refusal: InputError) -> zipfile.ZipFile:
    """`zipfile` reads its whole directory at once, and makes an object of each entry, before they can be counted."""
    sipped = _Sipped(file, max_directory_bytes, refusal)
    archive = zipfile.ZipFile(cast(IO[bytes], sipped))
    sipped.most_bytes = math.inf
    return archive


@contextmanager
def zip_bundle(chunks: Iterator[bytes], reading: Reading) -> Iterator[tuple[Bundle, IO[bytes]]]:
    """The archive's members, and the archive itself. Nothing is unpacked until the sizes have been checked."""
    with tempfile.SpooledTemporaryFile(_SPOOLED_BYTES) as file:
        try:
            for chunk in chunks:  # it may come from a pipe or a gzip file, and a zip is read from its end
                file.write(chunk)
        except OSError as error:
            raise InputError(f"{reading.name}: needs room for a temporary file ({error.strerror}).") from None
        packed = file.tell()
        try:
            archive = open_zip(file, _MAX_DIRECTORY_BYTES, _too_many(reading.name))
        except InputError:
            raise
        except _ZIP_ERRORS:
            raise InputError(f"{reading.name}: the archive is damaged or cut short. Copy it again.") from None
        with archive:
            entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
            _refuse_many(len(entries), reading.name)
            unpacked = sum(entry.file_size for entry in entries)
            refuse_size(unpacked, reading.max_bytes or MAX_UNPACKED_BYTES, reading.name)
            refuse_bomb(unpacked, packed, reading.name)
            # zipfile unpacks the other methods without a bound, whatever size the archive states.
            if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
                raise InputError(f"{reading.name}: is packed by a method other than Deflate. Unpack it first.")
            members = {
                own.filename.replace("\\", "/"): Member(own.file_size, partial(archive.open, own)) for own in entries
            }
            yield _visible(members), file


def _visible(members: dict[str, Member]) -> Bundle:
    hidden = (".", "__MACOSX")
    shown = (path for path in members if not any(own.startswith(hidden) and own != "." for own in path.split("/")))
    return Bundle({path: members[path] for path in shown if not path.endswith("/")})


def _refuse_many(count: int, name: str) -> None:
    if count > MAX_MEMBERS:
        raise _too_many(name)


def _too_many(name: str) -> InputError:
    return InputError(f"{name}: holds more than the limit of {MAX_MEMBERS:,} files. Give one recording.")
