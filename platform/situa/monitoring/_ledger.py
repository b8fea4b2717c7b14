"""The statements that every group of windows needs.

They are SQL because the ORM takes longer to build one than a window takes to classify. Each is one statement for the
whole group, since Python gives up its interpreter lock at every row that it trades with the database.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

from django.db import connection, models
from pydantic_core import from_json, to_json

from situa.alerts._raising import raise_for
from situa.monitoring._rows import Row
from situa.monitoring.models import Heard, Result, Stream
from situa.privacy.models import Choices

_STANDINGS = """
WITH asked(prescription, name) AS (VALUES {})
SELECT p.id, asked.name, p.model_id, p.ended_at,
    EXISTS (SELECT 1 FROM privacy_pause WHERE patient_id = p.patient_id AND ("end" IS NULL OR "end" > %s)),
    c.contexts, c.activities, c.report_falls, c.use_location, s.id, s.started_at, s.last_seq, s.state
FROM asked
JOIN scenarios_prescription p ON p.id = asked.prescription
LEFT JOIN privacy_choices c ON c.patient_id = p.patient_id
LEFT JOIN monitoring_stream s ON s.prescription_id = p.id AND s.name = asked.name
"""
_NO_CHOICES = Choices()
# SQLite before 3.32 binds 999 values at most.
_MAX_VALUES = 999

Key = tuple[int, str]  # a prescription's id, and a stream's name


class Standing(NamedTuple):
    """How things stand for one stream."""

    model_id: int | None
    ended_at: datetime | None
    has_pauses: bool
    choices: Choices
    stream: Stream | None  # None until it has a result. Its `state` is not read:
    state_json: str  # a process often has it already


def standings(keys: Collection[Key], pauses_since: datetime) -> dict[Key, Standing]:
    """Takes each prescription's lock, for the rest of the transaction. One that was erased is left out.

    With one writer for each, a repeat cannot race its original, and watchers see ids in the order committed.
    """
    with connection.cursor() as cursor:
        if connection.features.has_select_for_no_key_update:
            # Not FOR UPDATE: a fall goes on to lock the patient, and whoever holds that may still refer to these rows.
            locking = "SELECT 1 FROM scenarios_prescription WHERE id = ANY(%s) ORDER BY id FOR NO KEY UPDATE"
            cursor.execute(locking, [sorted({prescription for prescription, _ in keys})])
        since = connection.ops.adapt_datetimefield_value(pauses_since)
        values: list[Any] = [*chain.from_iterable(keys), since]
        cursor.execute(_STANDINGS.format(placeholders(len(keys), 2)), values)
        rows = cursor.fetchall()
    found = {}
    for pk, name, model_id, ended_at, has_pauses, contexts, activities, falls, location, *own in rows:
        choices, stream = _NO_CHOICES, None
        if contexts is not None:
            private = {"contexts": from_json(contexts), "activities": from_json(activities)}
            choices = Choices(**private, report_falls=bool(falls), use_location=bool(location))
        if own[0] is not None:
            stream = Stream(id=own[0], prescription_id=pk, name=name, started_at=_aware(own[1]), last_seq=own[2])
        ended_at = ended_at and _aware(ended_at)
        found[pk, name] = Standing(model_id, ended_at, bool(has_pauses), choices, stream, own[3] or "{}")
    return found


def store(rows: Sequence[Row]) -> None:
    """Gives each result its id, and raises its falls. The caller holds their prescriptions' locks."""
    results, returns = [row.result for row in rows], connection.vendor != "sqlite"
    with connection.cursor() as cursor:
        for part, statement, values in _inserts(Result, results, with_id=False):
            cursor.execute(f"{statement} RETURNING id" if returns else statement, values)
            # SQLite has one writer, so the rows of one statement are numbered in a run.
            last = 0 if returns else cursor.lastrowid
            ids = [pk for (pk,) in cursor.fetchall()] if returns else range(last - len(part) + 1, last + 1)
            for result, pk in zip(part, ids, strict=True):
                result.pk = pk
        heard = [Heard(result_id=one.pk, surroundings=own, received_at=one.received_at) for one, own in rows if own]
        for _, statement, values in _inserts(Heard, heard):
            cursor.execute(statement, values)
    raise_for(results)


def remember(streams: Sequence[Stream]) -> None:
    """Saves the `last_seq` and `state` of streams that exist."""
    upsert = "ON CONFLICT (id) DO UPDATE SET last_seq = excluded.last_seq, state = excluded.state"
    with connection.cursor() as cursor:
        for _, statement, values in _inserts(Stream, streams):
            cursor.execute(f"{statement} {upsert}", values)


def placeholders(rows: int, columns: int) -> str:
    return ", ".join([f"({', '.join(['%s'] * columns)})"] * rows)


def _inserts(
    table: type[models.Model], records: Sequence[Any], *, with_id: bool = True
) -> Iterator[tuple[Sequence[Any], str, list[Any]]]:
    head, names, times, documents = _layout(table, with_id)
    adapt, at_once = connection.ops.adapt_datetimefield_value, _MAX_VALUES // len(names)
    for first in range(0, len(records), at_once):
        part, values = records[first : first + at_once], []
        for record in part:
            own = [record.__dict__[name] for name in names]
            for place in times:
                own[place] = adapt(own[place])
            for place in documents:
                own[place] = None if own[place] is None else to_json(own[place]).decode()
            values += own
        yield part, head + placeholders(len(part), len(names)), values


@cache
def _layout(table: type[models.Model], with_id: bool) -> tuple[str, list[str], Iterable[int], Iterable[int]]:
    """An INSERT's beginning, its fields, and the places of the times and of the JSON among them."""
    fields = [field for field in table._meta.concrete_fields if with_id or not field.primary_key]
    columns = ", ".join(f'"{field.column}"' for field in fields)
    times, documents = (
        [place for place, field in enumerate(fields) if isinstance(field, kind)]
        for kind in (models.DateTimeField, models.JSONField)
    )
    return f"INSERT INTO {table._meta.db_table} ({columns}) VALUES ", [own.attname for own in fields], times, documents


def _aware(time: datetime) -> datetime:
    return time if time.tzinfo else time.replace(tzinfo=UTC)
