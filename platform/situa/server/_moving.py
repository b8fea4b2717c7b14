"""Moves the data folder's database to PostgreSQL, and its files to the object store. The folder is only read."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.core.files import File
from django.core.files.storage import FileSystemStorage, default_storage
from django.db import connection, connections
from django.db.backends.base.base import BaseDatabaseWrapper as Database
from django.db.backends.sqlite3.base import DatabaseWrapper as Sqlite
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader

from situa._command_error import Error
from situa._data_folder import claim_serving
from situa.accounts.models import User
from situa.operating._backing_up import stored_names
from situa.operating._restoring import _emptied_postgres
from situa.operating._tables import Snapshot, Unloadable, load, snapshot
from situa.server._serving import migrate, own_turn

_RUNNING = "A server is using {}. Nothing was moved. Stop it, then run this again."


class Moved(NamedTuple):
    rows: dict[str, int]  # by table
    files: int | None  # none if they stay in the data folder


def move_data() -> Moved:
    """The rows arrive in one transaction, so after any failure it can simply be run again."""
    folder = settings.SITUA_DATA_DIR
    if not (path := folder / "situa.sqlite3").is_file():
        raise Error(f"There is no database in {folder}. Set SITUA_DATA_DIR to the embedded installation's folder.")
    if not claim_serving():
        raise Error(_RUNNING.format(folder))
    if (key := folder / "access-point-key").exists() and key.read_text().strip() != settings.SITUA_ACCESS_POINT_KEY:
        raise Error(f"SITUA_ACCESS_POINT_KEY is not the key that this data was made with. Set it to the text of {key}.")
    with own_turn(), _read_only(path) as source:
        if User._meta.db_table in connection.introspection.table_names() and User.objects.exists():
            raise Error("The PostgreSQL database already has accounts. Give SITUA_DATABASE_URL an empty one.")
        version = _number(source, "PRAGMA data_version")
        with _emptied_postgres():
            with snapshot(source) as moment:
                files = None if isinstance(default_storage, FileSystemStorage) else _copy_files()
                rows = _copy_rows(source, moment)
            if _number(source, "PRAGMA data_version") != version:  # a command, or a release that takes no lock
                raise Error(_RUNNING.format(folder))
    migrate()
    return Moved(rows, files)


@contextmanager
def _read_only(path: Path) -> Iterator[Database]:
    given = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": f"{path.as_uri()}?mode=ro"}}
    source = connections["embedded"] = Sqlite(connections.configure_settings(given)["default"], "embedded")
    try:
        yield source
    finally:
        source.close()
        del connections["embedded"]


def _copy_rows(source: Database, moment: Snapshot) -> dict[str, int]:
    """At the source's own migrations, which may be an earlier release's."""
    if not moment.migrations:
        raise Error("The embedded database is empty, so there is nothing to move.")
    if not set(moment.migrations) <= MigrationLoader(None).graph.nodes.keys():
        raise Error("A later release of Situa has used this data folder. Upgrade, then run this again.")
    MigrationExecutor(connection).migrate(list(dict(moment.migrations).items()))  # the last of each app
    try:
        rows = load(connection, ((table, moment.rows(table)) for table in moment.tables))
    except Unloadable as error:
        raise Error(f"Nothing was moved: {error}.") from None
    for table in rows:
        count = f"SELECT count(*) FROM {connection.ops.quote_name(table)}"
        if (had := _number(source, count)) != (has := _number(connection, count)):
            raise Error(f"Nothing was moved: {table} has {had:,} rows, and {has:,} arrived.")
    return rows


def _copy_files() -> int:
    root = Path(settings.MEDIA_ROOT)
    paths = {own.relative_to(root).as_posix(): own for own in root.rglob("*") if own.is_file()}
    present = set(stored_names())  # of an attempt that was interrupted
    if present - paths.keys():
        raise Error("The object store already holds other files. Give SITUA_STORAGE_URL an empty prefix.")
    for name, path in paths.items():
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").digest()
            if name not in present:
                default_storage.save(name, File(file))
        with default_storage.open(name) as copy:
            arrived = hashlib.sha256()
            for chunk in copy.chunks():
                arrived.update(chunk)
        if arrived.digest() != digest:
            raise Error(f"The object store's {name} differs from the data folder's. Empty the prefix, then try again.")
    return len(paths)


def _number(database: Database, query: str) -> int:
    with database.cursor() as cursor:
        cursor.execute(query)
        return int(cursor.fetchone()[0])
