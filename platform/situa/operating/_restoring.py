"""Makes an installation what a backup says. The whole file is checked before anything changes."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from django.conf import settings
from django.core.files import File
from django.core.files.storage import FileSystemStorage, default_storage
from django.db import DatabaseError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from situa._command_error import Error
from situa._data_folder import claim_serving
from situa.accounts.models import User
from situa.operating._backing_up import stored_names, sync
from situa.operating._backup_file import Backup
from situa.operating._tables import Unloadable, load, table_names
from situa.server._serving import migrate

_DATABASE_BYTES_PER_BYTE = 1.5  # of rows as JSON: indexes take more room, and bytes out of base64 less


def restore(backup: Backup, *, replace: bool, while_in_use: bool) -> None:
    _refuse_in_use(while_in_use)
    if not replace and _holds_data():
        raise Error("This installation is not empty. Restore into an empty one, or give --replace to lose what it has.")
    _check_migrations(backup)
    _check_room(backup)
    backup.verify()
    with _new_sqlite() if connection.vendor == "sqlite" else _emptied_postgres():
        _migrate_to(set(backup.manifest.migrations))
        if sorted(own.name for own in backup.manifest.tables) != table_names(connection):
            raise backup.damaged("its tables are not those of its migrations")
        try:
            load(connection, ((own.table(), backup.rows(own)) for own in backup.manifest.tables))
        except Unloadable as error:
            raise Error(f"The backup does not fit this database: {error}. Nothing was changed.") from None
        _put_files(backup)  # before the database counts, so that no row is ever without its file
        _put_keys(backup)
    for name in set(stored_names()) - {own.name for own in backup.manifest.files}:
        default_storage.delete(name)
    migrate()


def _refuse_in_use(allowed: bool) -> None:
    if connection.vendor == "sqlite":
        if not claim_serving():  # even if allowed: it would go on writing to the file that was replaced
            raise Error(f"A server is running from {settings.SITUA_DATA_DIR}. Stop it, then restore.")
        return
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT count(*) FROM pg_stat_activity"
            " WHERE datname = current_database() AND pid <> pg_backend_pid() AND usename IS NOT NULL"
        )
        others = cursor.fetchone()[0]
    if not allowed and (others or not claim_serving()):
        raise Error(
            "The database is in use. Stop every web process, worker and scheduler, then restore. "
            "If only other programs are connected, give --while-in-use."
        )


def _holds_data() -> bool:
    if next(stored_names(), None):
        return True
    try:
        return User._meta.db_table in connection.introspection.table_names() and User.objects.exists()
    except DatabaseError:  # a damaged database may still be worth something
        return True


def _check_migrations(backup: Backup) -> None:
    graph, recorded = MigrationLoader(None).graph, set(backup.manifest.migrations)
    if not recorded <= graph.nodes.keys():
        raise backup.newer()
    if any(parent.key not in recorded for own in recorded for parent in graph.node_map[own].parents):
        raise backup.damaged("its list of migrations has a gap")


def _check_room(backup: Backup) -> None:
    needed = 0.0
    if connection.vendor == "sqlite":
        needed += _DATABASE_BYTES_PER_BYTE * sum(own.size for own in backup.manifest.tables)
    if isinstance(default_storage, FileSystemStorage):
        needed += sum(own.size for own in backup.manifest.files)
    if needed > (free := shutil.disk_usage(settings.SITUA_DATA_DIR).free):
        raise Error(
            f"The backup needs about {needed / 2**20:,.0f} MB in {settings.SITUA_DATA_DIR}, "
            f"which has {free / 2**20:,.0f} MB free. Nothing was changed. Make room, then restore."
        )


@contextmanager
def _new_sqlite() -> Iterator[None]:
    """The connection uses a new file, which takes the old one's place if all goes well."""
    usual = connection.settings_dict.copy()
    path = Path(usual["NAME"])
    connection.close()
    with tempfile.TemporaryDirectory(dir=path.parent, prefix="restoring-") as folder:
        (draft := Path(folder, path.name)).touch(0o600)
        unsafe = "PRAGMA journal_mode=MEMORY; PRAGMA synchronous=OFF; PRAGMA cache_size=-65536"  # it is only a draft
        connection.settings_dict.update(NAME=draft, OPTIONS=usual["OPTIONS"] | {"init_command": unsafe})
        try:
            yield
        finally:
            connection.close()
            connection.settings_dict.update(usual)
        sync(draft)
        with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as old:
            old.execute("PRAGMA wal_checkpoint(TRUNCATE)")  # so that it stays whole until the moment it is replaced
        for suffix in ("-wal", "-shm"):
            path.with_name(path.name + suffix).unlink(missing_ok=True)
        draft.replace(path)
    sync(path.parent)


@contextmanager
def _emptied_postgres() -> Iterator[None]:
    with transaction.atomic():
        with connection.cursor() as cursor:
            cursor.execute("SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0")
            for name in (*table_names(connection), MigrationRecorder.Migration._meta.db_table):
                cursor.execute(f"DROP TABLE IF EXISTS {connection.ops.quote_name(name)} CASCADE")
        yield


def _migrate_to(recorded: set[tuple[str, str]]) -> None:
    executor = MigrationExecutor(connection)
    whole = executor.migration_plan(executor.loader.graph.leaf_nodes())
    executor.migrate([], plan=[step for step in whole if (step[0].app_label, step[0].name) in recorded])


def _put_files(backup: Backup) -> None:
    for part in backup.manifest.files:
        default_storage.delete(part.name)  # or the storage would choose another name
        with backup.open(part) as member:
            default_storage.save(part.name, File(member))


def _put_keys(backup: Backup) -> None:
    for part in backup.manifest.keys:
        path = settings.SITUA_DATA_DIR / part.name
        path.parent.mkdir(mode=0o700, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft, backup.open(part) as member:
            shutil.copyfileobj(member, draft)
        sync(Path(draft.name))
        Path(draft.name).replace(path)
