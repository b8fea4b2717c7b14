"""Everything of one patient, as one archive."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from importlib.metadata import version
from typing import IO, Any

from django.core.files.storage import default_storage
from django.db import connection, models, transaction
from django.template.loader import render_to_string
from django.utils import timezone

from situa.accounts.models import Role, User
from situa.alerts.models import Alert
from situa.audit.models import Entry
from situa.care.models import Note
from situa.corrections.models import Correction
from situa.gestures.models import Library, Recognition, Reputation, Template
from situa.monitoring.models import Result, Stream
from situa.ownership._format import LARGE, MANIFEST, TABLES, Manifest, Patient, Person, columns_of, entry_of, line_of
from situa.ownership._holdings import Table, file_fields, keys_of, rows_of
from situa.ownership._zipping import Entries, zipped
from situa.privacy.models import Choices, Pause
from situa.reports import _csv, _tables
from situa.reports._period import Period
from situa.scenarios.models import Scenario

_RESULTS_AT_ONCE = 1000  # about a megabyte
_CHUNK_BYTES = 2**18


def archive_of(patient: User, reader: User | None = None) -> Iterator[bytes]:
    """As things stand now, whatever arrives while it is read.

    The patient and the care team each keep some things from the other. With no `reader`, nothing is left out.
    """
    return zipped(_Export(patient, reader).entries())


class _Export:
    """All but the results are set aside at once, in one short transaction. Results only ever follow those there are."""

    def __init__(self, patient: User, reader: User | None) -> None:
        self._patient, self._for_patient = patient, reader == patient
        self._for_care_team = reader is not None and not self._for_patient
        self._aside: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115 (`entries` closes it)
        self._sizes: dict[Table, int] = {}
        self._files: dict[str, str] = {}  # each stored file's entry
        self._people: set[int] = set()
        with _snapshot():
            counts = {table: self._set_aside(table) for table in TABLES if table is not Result}
            results = rows_of(Result, patient.pk)
            extent = results.values("prescription").annotate(last=models.Max("pk"), count=models.Count("pk"))
            self._extent = list(extent.order_by("prescription"))
            counts[Result] = sum(own["count"] for own in self._extent)
            self._manifest = self._described({table._meta.label_lower: count for table, count in counts.items()})

    def entries(self) -> Entries:
        with self._aside:
            yield MANIFEST, [self._manifest.model_dump_json(indent=1).encode()]
            context = {"patient": self._patient, "manifest": self._manifest, "for_care_team": self._for_care_team}
            context["for_patient"] = self._for_patient
            yield "README.txt", [render_to_string("ownership/README.txt", context).encode()]
            self._aside.seek(0)
            for table, size in self._sizes.items():
                sizes = (min(_CHUNK_BYTES, size - done) for done in range(0, size, _CHUNK_BYTES))
                yield entry_of(table), map(self._aside.read, sizes)
        for stored, entry in self._files.items():
            with default_storage.open(stored) as file:
                yield entry, file.chunks(_CHUNK_BYTES)
        whole_life = Period(date(1900, 1, 1), date(9000, 1, 1))
        yield "results.csv", _csv._chunks(_tables.results(self._patient, whole_life))
        yield entry_of(Result), self._results()

    def _set_aside(self, table: Table) -> int:
        began, count = self._aside.tell(), 0
        people = [key.name for key in keys_of(table) if key.related_model is User]
        rows = self._rows(table).order_by("pk").values(*columns_of(table))
        for row in rows.iterator(1 if table in LARGE else 200):
            if table is Library:  # of a shared one, they take their own templates
                row |= {"owner": self._patient.pk, "keeper": None}
            if table is Stream and self._for_care_team:  # its memory runs on through a pause
                row["state"] = {}
            if table is Alert and self._for_patient:
                row["note"] = ""
            for name in filter(row.get, file_fields(table)):
                row[name] = self._files.setdefault(row[name], f"files/{len(self._files) + 1}")
            self._people.update(row[name] for name in people if row[name] is not None)
            self._aside.write(line_of(row))
            count += 1
        self._sizes[table] = self._aside.tell() - began
        return count

    def _rows(self, table: Table) -> models.QuerySet[Any]:
        pk = self._patient.pk
        if table is Scenario:
            recorded_for = self._patient.prescriptions.values("training_jobs__uploads__recorded_for")
            prescribed = self._patient.prescriptions.values("scenario")
            return Scenario.objects.filter(models.Q(pk__in=prescribed) | models.Q(pk__in=recorded_for))
        if table is Library:
            taught, used = (models.Q(pk__in=rows_of(own, pk).values("library")) for own in (Template, Recognition))
            return Library.objects.filter(models.Q(owner=pk) | taught | used)
        rows = rows_of(table, pk)
        if table is Reputation:
            return rows.filter(template__owner=pk)
        if self._for_patient and table is Note:
            return Note.objects.visible_to(self._patient)
        if self._for_care_team and table in (Choices, Pause, Entry):
            return rows.none()
        return rows.filter(private=False) if self._for_care_team and table is Correction else rows

    def _results(self) -> Iterator[bytes]:
        for own in self._extent:
            results = Result.objects.filter(prescription=own["prescription"], pk__lte=own["last"]).order_by("pk")
            after = count = 0
            while rows := list(results.filter(pk__gt=after).values(*columns_of(Result))[:_RESULTS_AT_ONCE]):
                after, count = rows[-1]["id"], count + len(rows)
                yield b"".join(map(line_of, rows))
            if count != own["count"]:  # the download must break, not pass for whole
                raise RuntimeError("The patient was erased during their export.")

    def _described(self, rows: dict[str, int]) -> Manifest:
        patient, choices = self._patient, Choices.of(self._patient)
        known = User.objects.in_bulk(self._people)
        people = [
            Person.model_validate(
                {"id": pk, "name": str(known[pk]), "role": known[pk].role}
                if pk in known
                else {"id": pk, "name": "Someone who has left", "role": Role.CLINICIAN.value}
            )
            for pk in sorted(self._people - {patient.pk})
        ]
        fields = {name: getattr(patient, name) for name in Patient.model_fields}
        pausing = (
            bool(choices.contexts or choices.activities) or Pause.objects.filter(patient=patient).running().exists()
        )
        return Manifest(
            situa_version=version("situa"),
            exported_at=timezone.now(),
            patient=Patient(**fields | {"access_point_key": patient.access_point_key.hex()}),
            people=people,
            rows=rows,
            choices_withheld=self._for_care_team and pausing,
        )


@contextmanager
def _snapshot() -> Iterator[None]:
    """Reads see one moment, and no writer waits."""
    if connection.in_atomic_block:
        yield
    elif connection.vendor == "sqlite":  # where `atomic` would take the one write lock
        connection.cursor().execute("BEGIN DEFERRED")
        try:
            yield
        finally:
            connection.cursor().execute("ROLLBACK")
    else:
        with transaction.atomic():
            connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield
