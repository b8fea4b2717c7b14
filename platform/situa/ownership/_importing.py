"""Makes a patient from an archive, all or nothing.

It works in short transactions, so that others go on streaming. Until the last, the account is closed and in nobody's
care, and an erasure stands ready: if anything fails, or the process dies, that takes it all away again.
"""

import hashlib
import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from itertools import islice
from typing import IO, Any, NamedTuple, cast

from django.core.exceptions import ValidationError
from django.core.files.base import File
from django.db import DataError, IntegrityError, OperationalError, models, transaction
from django.utils import timezone

from situa._jobs import Status
from situa._queue import enqueue
from situa.accounts.models import Role, User
from situa.alerts.models import Alert, Checked
from situa.gestures.models import Recognition, Template
from situa.monitoring.models import Heard, Result
from situa.ownership._archive import DAMAGE, Archive, damaged
from situa.ownership._checking import check_record, value_of
from situa.ownership._erasing import erase
from situa.ownership._format import LARGE, TABLES, entry_of
from situa.ownership._holdings import Table, file_fields, is_owning, rows_of
from situa.ownership._settling import settle
from situa.ownership._stand_ins import stand_in
from situa.ownership.models import Erasure, Origin
from situa.privacy.models import Pause
from situa.review.models import Alignment
from situa.scenarios.models import Prescription
from situa.totals._counting import catch_up
from situa.training.models import TrainedModel, TrainingJob
from situa.webhooks.models import Delivery, Untold
from situa_sensors import InputError
from situa_sensors._errors import quote

_GIVEN_UP_AFTER = timedelta(minutes=15)  # of silence from an import
_AT_ONCE = 500
_ONE_BY_ONE = (*LARGE, Prescription, TrainingJob, Alert)  # the last three point to earlier rows of their own
# Stored as the account opens: the rules stop watching the alerts of a closed one.
_LAST = (Alert, Checked)
_PAUSED = (
    "The patient had paused something, and the care team's copy does not say what. So monitoring is paused until they "
    "have made their privacy choices again, and resume it. Until then, no fall is reported."
)


class Imported(NamedTuple):
    patient: User
    results: int
    warnings: list[str]


def import_patient(
    file: IO[bytes], carers: Sequence[User], username: str = "", max_unpacked_bytes: float = math.inf
) -> Imported:
    """Raises InputError, and leaves nothing behind."""
    try:
        work = _Import(Archive(file, max_unpacked_bytes), username)
        try:
            return work.run(carers)
        except BaseException:
            erase(work.patient.pk, scrub=False)  # a bad file must not hold up everyone's windows
            raise
    except DAMAGE:
        raise damaged("it cannot be unpacked") from None
    except (IntegrityError, DataError):
        raise damaged("its records contradict each other") from None


class _Import:
    @transaction.atomic
    def __init__(self, archive: Archive, username: str) -> None:
        self._archive, theirs = archive, archive.manifest.patient
        identity = hashlib.sha256(f"identity {theirs.access_point_key}".encode()).hexdigest()
        if Origin.objects.filter(identity=identity).exists():
            raise InputError("This patient has been imported already. To import a newer archive, erase them first.")
        self.patient = User(**theirs.model_dump(exclude={"id", "access_point_key", "is_active"}), is_active=False)
        self.patient.username = username or theirs.username
        self.patient.set_unusable_password()
        self.patient.adopt_access_point_key(bytes.fromhex(theirs.access_point_key))
        if User.objects.filter(username=self.patient.username).exists():
            raise InputError(f"The username {quote(self.patient.username)} is taken here. Give the patient another.")
        try:
            self.patient.full_clean()
        except ValidationError as error:
            raise InputError(f"The patient's account cannot be made. {' '.join(error.messages)}") from None
        self.patient.save()
        Erasure.objects.create(patient_number=self.patient.pk, due_at=timezone.now() + _GIVEN_UP_AFTER)

        staff = {
            own.id: stand_in(f"{own.name.removesuffix(' (elsewhere)')} (elsewhere)", _staff_role(own.role)).pk
            for own in archive.manifest.people
        }
        self._nobody = stand_in("Another Situa", Role.EXPERT).pk  # the author of its examples
        Origin.objects.create(patient=self.patient, identity=identity, stand_ins=[*staff.values(), self._nobody])
        self._ids: defaultdict[Table, dict[int, int]] = defaultdict(dict)  # from the archive's to this server's
        self._ids[User] = staff | {theirs.id: self.patient.pk}
        self._files: dict[str, str] = {}
        self._in_use: dict[int, Any] = {}

    def run(self, carers: Sequence[User]) -> Imported:
        archive = self._archive
        # There may be millions of results, so only the ids of those that something points to are remembered.
        pointing = ((Heard, "result"), (Checked, "result_id"))
        self._pointed_to = {str(row.get(name)) for table, name in pointing for row in archive.rows(table)}
        for table in TABLES:
            if table not in _LAST:
                self._load(table)
        with transaction.atomic():
            for table in _LAST:
                self._load(table)
            self._put_models_in_use()
            if archive.manifest.choices_withheld:
                Pause.begin(self.patient, None)
            self._resume_jobs()
            self.patient.is_active = archive.manifest.patient.is_active
            self.patient.save(update_fields=("is_active",))
            self.patient.carers.set(carers)
            self._hold_on()
            Erasure.objects.filter(patient_number=self.patient.pk).delete()
        warnings = [_PAUSED] if archive.manifest.choices_withheld else []
        return Imported(self.patient, archive.manifest.rows.get(Result._meta.label_lower, 0), warnings)

    def _load(self, table: Table) -> None:
        records = (self._record(table, row, number) for number, row in enumerate(self._archive.rows(table), 1))
        while batch := list(islice(records, 1 if table in _ONE_BY_ONE else _AT_ONCE)):
            with transaction.atomic():
                self._hold_on()
                made_at = [getattr(record, "created_at", None) for _, record in batch]
                table._default_manager.bulk_create(record for _, record in batch)
                for (old, record), at in zip(batch, made_at, strict=True):
                    if table is not Result or str(old) in self._pointed_to:
                        self._ids[table][old] = record.pk
                    if at and table in (Template, Recognition):  # which date themselves
                        table._default_manager.filter(pk=record.pk).update(created_at=at)
                if table is Result:
                    self._count()

    def _record(self, table: Table, row: dict[str, Any], number: int) -> tuple[int, Any]:
        """Unsaved, with its id in the archive."""
        fields = {own.name: own for own in table._meta.concrete_fields}
        if row.keys() - fields.keys():
            raise InputError("The archive is from a newer Situa. Upgrade this one to import it.")
        where, record, name = f"line {number} of {entry_of(table)}", table(), table._meta.pk.name
        try:
            old = int(row[name])
            if table is Prescription:
                self._in_use[old] = row.pop("model", None)
            for name, field in fields.items():
                if isinstance(field, models.ForeignKey):
                    setattr(record, field.attname, self._key(field, row.get(name)))
                elif name in row and not field.primary_key and not isinstance(field, models.FileField):
                    setattr(record, name, value_of(field, row[name]))
            name = "content"
            settle(record, self._ids, self.patient.pk, self._nobody)
            check_record(record)
        except OperationalError:
            raise
        except InputError as error:
            raise InputError(f"The archive cannot be used here: {where}: {error}") from None
        except Exception:  # whatever it was, the record caused it
            raise damaged(f"the {name} on {where} is not valid") from None
        for name in filter(row.get, file_fields(table)):
            self._store(record, name, str(row[name]))
        return old, record

    def _key(self, key: "models.ForeignKey[Any]", old: Any) -> int | None:
        """Only ever a row that this import has made."""
        new = None if old is None and key.null else self._ids[cast(Table, key.related_model)][old]
        if key.related_model is User and is_owning(key) and new != self.patient.pk:
            raise ValueError
        return new

    def _store(self, record: models.Model, field: str, entry: str) -> None:
        """In the prescription's folder, which an erasure deletes whole."""
        if entry not in self._files:
            with self._archive.open(entry) as opened:
                content = File(opened)
                content.size = self._archive.size_of(entry)
                getattr(record, field).save("imported", content, save=False)
            self._files[entry] = getattr(record, field).name
        setattr(record, field, self._files[entry])

    def _count(self) -> None:
        """In the transaction that stores the results, so that no webhook is told of old episodes."""
        try:
            catch_up(self.patient, math.inf)
        except (ArithmeticError, ValueError):
            raise damaged("its results cannot be added up") from None
        for table in (Delivery, Untold):
            rows_of(table, self.patient.pk, "patient").delete()

    def _put_models_in_use(self) -> None:
        for old, model in self._in_use.items():
            if model is None:
                continue
            own, new = self._ids[Prescription][old], isinstance(model, int) and self._ids[TrainedModel].get(model)
            if not TrainedModel.objects.filter(pk=new or 0, job__prescription=own).exists():
                raise damaged("a prescription's model is missing")
            Prescription.objects.filter(pk=own).update(model=new)

    def _resume_jobs(self) -> None:
        for table in (TrainingJob, Alignment):
            unfinished = rows_of(table, self.patient.pk).filter(status=Status.RUNNING, attempts=0)
            for job in unfinished.order_by("pk"):
                enqueue(job)
            unfinished.update(status=Status.QUEUED)

    def _hold_on(self) -> None:
        waiting = Erasure.objects.filter(patient_number=self.patient.pk, due_at__gt=timezone.now())
        if not waiting.update(due_at=timezone.now() + _GIVEN_UP_AFTER):
            raise InputError("The import stood still for too long, and was undone. Try again.")


def _staff_role(role: str) -> str:
    return Role.EXPERT if role == Role.EXPERT else Role.CLINICIAN
