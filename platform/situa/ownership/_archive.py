"""Reads an archive, trusting nothing in it. No name in it is ever used as a path."""

import json
import math
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Any

from pydantic import ValidationError

from situa.ownership._format import FORMAT, LARGE, MANIFEST, TABLES, VERSION, Manifest, entry_of
from situa.ownership._holdings import Table
from situa_sensors import InputError
from situa_sensors._errors import first_problem, quote
from situa_sensors._json_size import refuse_crowded
from situa_sensors.formats._bundle import open_zip

MAX_ENTRIES = 20_000
MAX_DEPTH = 32  # of JSON. Situa's own goes about 8 deep.
MAX_RECORD_BYTES, MAX_LARGE_RECORD_BYTES = 2**20, 32 * 2**20  # the largest is a model, at a few MB
# Results that are all alike pack about 60 to 1. A file that is made to fill the disk does 1000 to 1.
MAX_RATIO, _ALWAYS_ALLOWED_BYTES = 200, 64 * 2**20
_MAX_DIRECTORY_BYTES = 200 * MAX_ENTRIES
_MAX_VALUES = 4_000_000  # in a record, as in a model file
_MAX_MANIFEST_BYTES = 2**20
_TOO_MANY = f"The archive holds more than the limit of {MAX_ENTRIES} files."
_AGAIN = "Export it again, and import the zip file as it is."
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError)


def damaged(why: str) -> InputError:
    return InputError(f"The archive is damaged or was changed: {why}. {_AGAIN}")


class Archive:
    def __init__(self, file: IO[bytes], max_unpacked_bytes: float = math.inf) -> None:
        size = file.seek(0, 2)
        try:
            self._zip = open_zip(file, _MAX_DIRECTORY_BYTES, InputError(_TOO_MANY))
        except InputError:
            raise
        except (*DAMAGE, ValueError, OSError):
            raise InputError(f"That is not a zip file, or it is cut short. {_AGAIN}") from None
        entries = self._zip.infolist()
        if len(entries) > MAX_ENTRIES:
            raise InputError(_TOO_MANY)
        limit = min(max(MAX_RATIO * size, _ALWAYS_ALLOWED_BYTES), max_unpacked_bytes)
        if sum(own.file_size for own in entries) > limit:
            fix = "Import it with `situa-server importpatient`." if limit == max_unpacked_bytes else _AGAIN
            raise InputError(f"The archive unpacks to more than the limit of {limit // 2**20:.0f} MB. {fix}")
        if any(own.flag_bits & 1 or own.compress_type not in (0, 8) or own.header_offset < 0 for own in entries):
            raise damaged("it is encrypted, or packed in another way")
        if sum(own.compress_size for own in entries) > size:
            raise damaged("its files overlap")
        self.manifest = self._manifest()

    def open(self, name: str) -> IO[bytes]:
        try:
            return self._zip.open(name)
        except KeyError:
            raise damaged(f"it lacks {quote(name)}") from None

    def size_of(self, name: str) -> int:
        return self._zip.getinfo(name).file_size

    def rows(self, table: Table) -> Iterator[dict[str, Any]]:
        """None, if the archive is from before there was such a table."""
        name, count = entry_of(table), 0
        if (expected := self.manifest.rows.get(table._meta.label_lower)) is None:
            return
        limit = MAX_LARGE_RECORD_BYTES if table in LARGE else MAX_RECORD_BYTES
        with self.open(name) as file:
            while (line := file.readline(limit + 1)) and (count := count + 1) <= expected:
                if len(line) > limit:
                    raise damaged(f"line {count} of {name} is over the limit of {limit // 2**20} MB")
                yield _parsed(line, f"line {count} of {name}")
        if count != expected:
            raise damaged(f"{name} should have {expected} lines")

    def _manifest(self) -> Manifest:
        fields = {}
        if MANIFEST in self._zip.namelist() and self.size_of(MANIFEST) <= _MAX_MANIFEST_BYTES:
            fields = _parsed(self._zip.read(MANIFEST), MANIFEST)
        if fields.get("format") != FORMAT:
            raise InputError("That zip file is not a patient's archive. Make one with Situa's “Download everything”.")
        newer = InputError("The archive is from a newer Situa. Upgrade this one to import it.")
        if isinstance(version := fields.get("format_version"), int) and version > VERSION:
            raise newer
        try:
            manifest = Manifest.model_validate(fields)
        except ValidationError as error:
            raise damaged(f"{MANIFEST}: {first_problem(error)[1]}") from None
        if manifest.rows.keys() - {table._meta.label_lower for table in TABLES}:
            raise newer
        return manifest


def _parsed(text: bytes, where: str) -> dict[str, Any]:
    refuse_crowded(text, _MAX_VALUES, f"The archive, {where}")
    try:
        fields = json.loads(text)
        _check(fields, MAX_DEPTH)
    except RecursionError:
        raise damaged(f"{where} is nested more than {MAX_DEPTH} deep") from None
    except ValueError:
        fields = None
    if not isinstance(fields, dict):
        raise damaged(f"{where} is not a JSON record that can be stored")
    return fields


def _check(value: object, depth: int) -> None:
    """Refuses what JSON's reader lets through and a database does not."""
    if isinstance(value, str):
        if b"\0" in value.encode():
            raise ValueError
    elif isinstance(value, float):
        if not math.isfinite(value):
            raise ValueError
    elif isinstance(value, dict | list):
        if not depth:
            raise RecursionError
        for own in (*value, *value.values()) if isinstance(value, dict) else value:
            _check(own, depth - 1)
