"""A backup is a zip file. Its manifest lists every other member, with a size and a checksum.

tables/N  one row a line, as a JSON list; bytes are in base64
files/N   an upload
keys/N    a key, or a file of tls/
"""

import hashlib
import json
import zipfile
import zlib
from binascii import a2b_base64, b2a_base64
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path
from typing import IO, Annotated, Any, cast

from pydantic import AfterValidator, AwareDatetime, BaseModel, Field, ValidationError

from situa._command_error import Error
from situa.operating._tables import Row, Table

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
CHUNK_BYTES = 2**20
KEY_SETTINGS = {"secret-key": "SECRET_KEY", "access-point-key": "SITUA_ACCESS_POINT_KEY"}
_MAX_MANIFEST_BYTES = 128 * 2**20  # half a million uploads
_MAX_ROW_BYTES = 128 * 2**20  # the largest rows are models, of a few MB
_MAX_KEY_BYTES = 2**20
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, NotImplementedError, RuntimeError, OSError)


def _inside(name: str) -> str:
    if any(part in ("", ".", "..") for part in name.split("/")) or "\\" in name or "\0" in name or name[1:2] == ":":
        raise ValueError("it leads out of its folder")
    return name


class Part(BaseModel):
    member: str
    name: Annotated[str, Field(max_length=1024), AfterValidator(_inside)]
    size: int = Field(ge=0)
    sha256: str


class KeyPart(Part):
    name: str = Field(pattern=r"^(secret-key|access-point-key|tls/\w[\w.-]{0,99})$")
    size: int = Field(ge=0, le=_MAX_KEY_BYTES)


class TablePart(Part):
    columns: list[str]
    binary: list[str]
    last_id: int = Field(ge=0, lt=2**63)

    def table(self) -> Table:
        return Table(self.name, self.columns, self.binary, self.last_id)


class Manifest(BaseModel):
    version: int
    situa: str = Field(pattern=r"^[\w.+!-]{1,64}$")
    made_at: AwareDatetime
    migrations: list[tuple[str, str]] = Field(min_length=1)
    tables: list[TablePart]
    files: list[Part]
    keys: list[KeyPart]


def add(archive: zipfile.ZipFile, folder: str, name: str, chunks: Iterable[bytes]) -> dict[str, Any]:
    """Gives the fields of its Part."""
    member, digest, size = f"{folder}/{len(archive.filelist)}", hashlib.sha256(), 0
    with archive.open(member, "w", force_zip64=True) as file:
        for chunk in chunks:
            digest.update(chunk)
            size += file.write(chunk)
    return {"member": member, "name": name, "size": size, "sha256": digest.hexdigest()}


def add_manifest(archive: zipfile.ZipFile, manifest: Manifest) -> None:
    if len(text := manifest.model_dump_json().encode()) > _MAX_MANIFEST_BYTES:
        raise Error(f"{len(manifest.files):,} uploads are too many for one backup. Use the storage's own tools.")
    archive.writestr(MANIFEST, text)


def lines_of(table: Table, rows: Iterable[Row]) -> Iterator[bytes]:
    encode = json.JSONEncoder(separators=(",", ":"), default=lambda own: b2a_base64(own, newline=False).decode()).encode
    chunk = bytearray()
    for row in rows:
        if len(line := encode(row)) >= _MAX_ROW_BYTES:
            raise Error(f"A row of {table.name} is too large for a backup. Use the database's own tools.")
        chunk += f"{line}\n".encode()
        if len(chunk) > CHUNK_BYTES:
            yield bytes(chunk)
            chunk.clear()
    yield bytes(chunk)


class Backup:
    """A file that may be damaged, or not a backup at all."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self._path = path
        with self._damage("it is cut short, or is not a backup"):
            self._archive = zipfile.ZipFile(file)
            if self._archive.getinfo(MANIFEST).file_size > _MAX_MANIFEST_BYTES:
                raise self.damaged(f"its manifest is over {_MAX_MANIFEST_BYTES // 2**20} MB")
            with self._member(MANIFEST) as member:
                stated = json.loads(member.read(_MAX_MANIFEST_BYTES))
        if isinstance(stated, dict) and isinstance(own := stated.get("version"), int) and own > FORMAT_VERSION:
            raise self.newer()
        try:
            self.manifest = Manifest.model_validate(stated)
        except ValidationError as error:
            where = ".".join(map(str, error.errors()[0]["loc"]))
            raise self.damaged(f"its manifest is not a backup's, at {where or 'the top'}") from None
        if not set(KEY_SETTINGS) <= {own.name for own in self.manifest.keys}:
            raise self.damaged("it lacks a key")

    def verify(self) -> None:
        parts = [*self.manifest.keys, *self.manifest.files, *self.manifest.tables]
        if len({own.member for own in parts}) < len(parts):
            raise self.damaged("it lists a member twice")
        for part in parts:
            with self._damage(why := f"{part.name!r} does not match its checksum"), self.open(part) as member:
                whole = self._archive.getinfo(part.member).file_size == part.size
                if not whole or hashlib.file_digest(cast(Any, member), "sha256").hexdigest() != part.sha256:
                    raise self.damaged(why)

    def open(self, part: Part) -> IO[bytes]:
        return self._member(part.member)

    def rows(self, part: TablePart) -> Iterator[Row]:
        with self._damage(why := f"a row of {part.name!r} cannot be read"), self.open(part) as member:
            binary, lines = [part.columns.index(own) for own in part.binary], BufferedReader(cast(Any, member), 2**16)
            while line := lines.readline(_MAX_ROW_BYTES):
                row = json.loads(line)
                if type(row) is not list or len(row) != len(part.columns) or {list, dict} & set(map(type, row)):
                    raise self.damaged(why)
                for place in binary:
                    if row[place] is not None:
                        row[place] = a2b_base64(str(row[place]), strict_mode=True)
                yield row

    def damaged(self, why: str) -> Error:
        return Error(f"{self._path} cannot be restored: {why}. Nothing was changed. Use another backup.")

    def newer(self) -> Error:
        return Error(f"{self._path} was made by a newer Situa. Nothing was changed. Upgrade Situa, then restore it.")

    def _member(self, name: str) -> IO[bytes]:
        if self._archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise self.damaged("it is compressed in another way")  # which zipfile would unpack without a bound
        return self._archive.open(name)

    @contextmanager
    def _damage(self, why: str) -> Iterator[None]:
        try:
            yield
        except _DAMAGE:
            raise self.damaged(why) from None
