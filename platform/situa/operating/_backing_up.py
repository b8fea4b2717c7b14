"""Writes a backup while the server runs."""

import os
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import IO

from django.conf import settings
from django.core.files.storage import default_storage
from django.db import connection
from django.utils import timezone

from situa._command_error import Error
from situa.operating import _backup_file as backup_file
from situa.operating._backup_file import KeyPart, Manifest, Part, TablePart
from situa.operating._tables import snapshot
from situa.server.models import KeyInUse

SAME_KEY = "Use the SITUA_DATA_DIR or the SITUA_ACCESS_POINT_KEY that the server has."
_NOTE = "last-backup"


def back_up(path: Path) -> Manifest:
    """The file is private, and takes its name only once it is whole and on the disk."""
    with tempfile.NamedTemporaryFile(dir=path.parent, prefix=f".{path.name}.", suffix=".part", delete=False) as draft:
        try:
            manifest = _write(draft)
            draft.flush()
            os.fsync(draft.fileno())
            Path(draft.name).replace(path)
        finally:
            Path(draft.name).unlink(missing_ok=True)
    sync(path.parent)
    with suppress(OSError):  # a full data folder is a reason to back up
        (settings.SITUA_DATA_DIR / _NOTE).write_text(manifest.made_at.isoformat())
    return manifest


def last_backup() -> datetime | None:
    try:
        return datetime.fromisoformat((settings.SITUA_DATA_DIR / _NOTE).read_text()).astimezone()
    except (OSError, ValueError):
        return None


def has_another_key() -> bool:
    """Whether the database has been used with an access-point key that is not this process's."""
    recorded = KeyInUse._meta.db_table in connection.introspection.table_names() and KeyInUse.objects.exists()
    return recorded and not KeyInUse.is_ours()


def stored_names(folder: str = "") -> Iterator[str]:
    try:
        folders, files = default_storage.listdir(folder)
    except FileNotFoundError:
        return
    yield from (folder + own for own in files if own not in ("", "."))
    for own in folders:
        yield from stored_names(f"{folder}{own}/")


def sync(path: Path) -> None:
    with suppress(PermissionError):  # Windows opens no folder
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _write(file: IO[bytes]) -> Manifest:
    made_at = timezone.now()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive, snapshot(connection) as moment:
        if not moment.migrations:
            raise Error("There is no database to back up. Check SITUA_DATA_DIR and SITUA_DATABASE_URL.")
        if has_another_key():
            raise Error(f"The backup would hold the wrong access-point key. {SAME_KEY}")
        files = list(_add_files(archive))  # a file is stored before its row, so every row of this moment finds its own
        tables = []
        for table in moment.tables:
            part = backup_file.add(archive, "tables", table.name, backup_file.lines_of(table, moment.rows(table)))
            tables.append(TablePart(**asdict(table) | part))
        manifest = Manifest(
            version=backup_file.FORMAT_VERSION,
            situa=version("situa"),
            made_at=made_at,
            migrations=moment.migrations,
            tables=tables,
            files=files,
            keys=[KeyPart(**backup_file.add(archive, "keys", name, [content])) for name, content in _keys()],
        )
        backup_file.add_manifest(archive, manifest)
    return manifest


def _add_files(archive: zipfile.ZipFile) -> Iterator[Part]:
    """The newest go first: a job that is waiting now will soon finish, and delete its upload."""
    changed_at = {}
    for name in stored_names():
        with suppress(FileNotFoundError):
            changed_at[name] = default_storage.get_modified_time(name)
    for name in sorted(changed_at, key=changed_at.__getitem__, reverse=True):
        try:
            file = default_storage.open(name)
        except FileNotFoundError:
            continue
        with file:
            yield Part(**backup_file.add(archive, "files", name, file.chunks(backup_file.CHUNK_BYTES)))


def _keys() -> Iterator[tuple[str, bytes]]:
    for name, setting in backup_file.KEY_SETTINGS.items():
        yield name, getattr(settings, setting).encode()
    for path in sorted(settings.SITUA_DATA_DIR.glob("tls/[a-z]*")):
        if path.is_file() and path.suffix != ".lock":
            yield f"tls/{path.name}", path.read_bytes()
