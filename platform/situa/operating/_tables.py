"""Copies every table, between any two of SQLite and PostgreSQL.

Rows travel in the form that SQLite keeps: numbers, text and bytes. No model is used, so that a database can be read
and loaded at any earlier migration.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from django.apps import apps
from django.db import DatabaseError, DataError, IntegrityError, transaction
from django.db.backends.base.base import BaseDatabaseWrapper as Database
from django.db.migrations.recorder import MigrationRecorder

Row = Sequence[Any]
# PostgreSQL's type: how to select it in SQLite's form, and the type that results.
_AS_IN_SQLITE = {
    **dict.fromkeys(("smallint", "integer", "bigint"), ("{}::int8", "int8")),
    **dict.fromkeys(("real", "double precision"), ("{}::float8", "float8")),
    "boolean": ("{}::int::int8", "int8"),
    "bytea": ("{}", "bytea"),
    "date": ("to_char({}, 'YYYY-MM-DD')", "text"),
    "inet": ("host({})", "text"),
    "interval": ("(extract(epoch FROM {}) * 1000000)::int8", "int8"),
    "timestamp with time zone": (
        "replace(to_char({} AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI:SS.US'), '.000000', '')",
        "text",
    ),
    "uuid": ("replace({}::text, '-', '')", "text"),
}
_AS_TEXT = ("{}::text", "text")


class Unloadable(Exception):
    """The rows do not fit the database. The message says where, and quotes none of them."""


@dataclass(frozen=True)
class Table:
    name: str
    columns: list[str]
    binary: list[str]  # the columns that hold bytes
    last_id: int  # the highest ever given. Totals and alerts remember how far they have read, so none may come again.


@dataclass(frozen=True)
class Snapshot:
    _database: Database
    migrations: list[tuple[str, str]]
    tables: list[Table]

    def rows(self, table: Table) -> Iterator[Row]:
        """One at a time. Read each table to its end before the next."""
        database, quote = self._database, self._database.ops.quote_name
        if database.vendor == "sqlite":  # the plus sign keeps Django from parsing each time and boolean
            selected = ", ".join(f"+{quote(own)}" for own in table.columns)
            yield from database.connection.execute(f"SELECT {selected} FROM {quote(table.name)}")
            return
        forms = {own: _AS_IN_SQLITE.get(kind, _AS_TEXT) for own, kind in _columns(database, table.name).items()}
        selected = ", ".join(forms[own][0].format(quote(own)) for own in table.columns)
        query = f"COPY (SELECT {selected} FROM {quote(table.name)}) TO STDOUT (FORMAT BINARY)"
        with database.wrap_database_errors, database.connection.cursor() as cursor, cursor.copy(query) as copy:
            copy.set_types([forms[own][1] for own in table.columns])
            yield from copy.rows()


@contextmanager
def snapshot(database: Database) -> Iterator[Snapshot]:
    """The database at one moment. Writers carry on meanwhile."""
    with _one_moment(database):
        applied = sorted(MigrationRecorder(database).applied_migrations())
        tables = []
        for name in table_names(database):
            columns = _columns(database, name)
            binary = [own for own, kind in columns.items() if kind in ("blob", "bytea")]
            tables.append(Table(name, list(columns), binary, _last_id(database, name)))
        yield Snapshot(database, applied, tables)


def load(database: Database, contents: Iterable[tuple[Table, Iterable[Row]]]) -> dict[str, int]:
    """Replace every row of a database that is at the same migrations, wholly or not at all. Gives rows by table."""
    names, counts = table_names(database), {}
    with database.constraint_checks_disabled(), transaction.atomic(database.alias):
        quoted = [database.ops.quote_name(name) for name in names]
        if database.vendor == "sqlite":
            for name in quoted:
                _ask(database, f"DELETE FROM {name}")
        elif names:
            database.check_constraints()  # TRUNCATE is refused while checks are pending
            _ask(database, f"TRUNCATE {', '.join(quoted)}")
        for table, rows in contents:
            if table.name not in names or sorted(table.columns) != sorted(_columns(database, table.name)):
                raise Unloadable(f"the table {table.name!r} is not as its migrations describe it")
            try:
                counts[table.name] = _insert(database, table, rows)
                _set_last_id(database, table)
            except (DataError, IntegrityError, OverflowError, UnicodeError) as error:
                raise Unloadable(f"the table {table.name} holds a value that {_refusal(database, error)}") from None
        try:
            database.check_constraints()
        except IntegrityError:
            raise Unloadable("a row refers to another that is missing") from None
    return counts


def table_names(database: Database) -> list[str]:
    """Situa's own, at whichever migration: a PostgreSQL database may hold others'."""
    prefixes = ("django_", *(f"{app}_" for app, _ in MigrationRecorder(database).applied_migrations()))
    named = {model._meta.db_table for model in apps.get_models(include_auto_created=True)}
    present = set(database.introspection.table_names()) - {MigrationRecorder.Migration._meta.db_table}
    return sorted(name for name in present if name.startswith(prefixes) or name in named)


@contextmanager
def _one_moment(database: Database) -> Iterator[None]:
    if database.in_atomic_block:
        yield
    elif database.vendor == "sqlite":
        database.ensure_connection()
        database.connection.execute("BEGIN DEFERRED")  # Django's own transactions take the write lock
        try:
            yield
        finally:
            database.connection.rollback()
    else:
        with transaction.atomic(database.alias):
            _ask(database, "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            _ask(database, "SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0")
            yield


def _ask(database: Database, query: str, *values: Any) -> list[Any]:
    with database.cursor() as cursor:
        cursor.execute(query, values or None)
        return list(cursor.fetchall()) if cursor.description else []


def _columns(database: Database, table: str) -> dict[str, str]:
    """Each with its type."""
    if database.vendor == "sqlite":
        return dict(_ask(database, "SELECT name, lower(type) FROM pragma_table_info(%s) ORDER BY cid", table))
    query = """SELECT attname, format_type(atttypid, NULL) FROM pg_attribute
        WHERE attrelid = quote_ident(%s)::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum"""
    return dict(_ask(database, query, table))


def _sequence(database: Database, table: str) -> dict[str, str] | None:
    with database.cursor() as cursor:
        return next(iter(database.introspection.get_sequences(cursor, table)), None)


def _last_id(database: Database, table: str) -> int:
    if database.vendor == "sqlite":
        found = _ask(database, "SELECT seq FROM sqlite_sequence WHERE name = %s", table)
    elif sequence := _sequence(database, table):
        found = _ask(database, f"SELECT last_value FROM {database.ops.quote_name(sequence['name'])} WHERE is_called")
    else:
        found = []
    return int(found[0][0]) if found else 0


def _set_last_id(database: Database, table: Table) -> None:
    if not table.last_id:
        return
    if database.vendor == "sqlite":
        last_id = max(table.last_id, _last_id(database, table.name))
        _ask(database, "DELETE FROM sqlite_sequence WHERE name = %s", table.name)
        _ask(database, "INSERT INTO sqlite_sequence VALUES (%s, %s)", table.name, last_id)
    elif sequence := _sequence(database, table.name):
        own, column, name = map(database.ops.quote_name, (sequence["name"], sequence["column"], table.name))
        _ask(database, f"SELECT setval(%s, greatest(%s, max({column}))) FROM {name}", own, table.last_id)


def _insert(database: Database, table: Table, rows: Iterable[Row]) -> int:
    into = f"{database.ops.quote_name(table.name)} ({', '.join(map(database.ops.quote_name, table.columns))})"
    with database.wrap_database_errors:
        if database.vendor == "sqlite":
            places = ", ".join("?" * len(table.columns))
            return max(0, int(database.connection.executemany(f"INSERT INTO {into} VALUES ({places})", rows).rowcount))
        kinds = _columns(database, table.name)
        spans = {place for place, own in enumerate(table.columns) if kinds[own] == "interval"}
        if spans:
            rows = ([f"{v} us" if i in spans and v is not None else v for i, v in enumerate(row)] for row in rows)
        with database.connection.cursor() as cursor:
            with cursor.copy(f"COPY {into} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
            return int(cursor.rowcount)


def _refusal(database: Database, error: Exception) -> str:
    cause = error.__cause__ if isinstance(error, DatabaseError) and error.__cause__ else error
    return f"{database.display_name} refuses ({type(cause).__name__})"
