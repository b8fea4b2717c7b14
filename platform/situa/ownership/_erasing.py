"""Erases a patient. Every step can be taken again, so a chore finishes what a crash interrupts."""

import logging
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.contrib.admin.models import LogEntry
from django.contrib.auth import SESSION_KEY
from django.contrib.contenttypes.models import ContentType
from django.contrib.sessions.models import Session
from django.db import DatabaseError, connection, models, transaction
from django.db.models.functions import Cast
from django.utils import timezone

from situa.accounts.models import Role, Token, User
from situa.audit.models import Entry
from situa.gestures._asking import _fitted
from situa.monitoring.models import Heard, Result
from situa.ownership._holdings import file_fields, held_tables, is_owning, paths_to_patient, rows_of
from situa.ownership._leftovers import note_leftovers, sweep
from situa.ownership._stand_ins import stand_in
from situa.ownership.models import Erasure, Leftover, Origin
from situa.review.models import Alignment
from situa.scenarios.models import Prescription, Scenario
from situa.training._trained import forget_erased
from situa.training.models import Population

_log = logging.getLogger(__name__)
_AT_ONCE = 5000  # results. A deletion holds SQLite's one write lock, and others are streaming.
_TAKEN_UP_AFTER = timedelta(minutes=2)
_forgotten_to = 0  # the newest leftover that this process has cleared its caches for


def erase(patient_id: int, *, scrub: bool = True) -> bool:
    """From its first step nobody can see them. False if a chore has still to finish it."""
    with transaction.atomic():
        Erasure.objects.update_or_create(
            patient_number=patient_id, defaults={"due_at": timezone.now() + _TAKEN_UP_AFTER}
        )
        _shut_out(patient_id)
    try:
        _delete_results(patient_id)
        _delete_the_rest(patient_id)
        forget_models()
        sweep()
        if scrub and not _scrubbed():
            return False
    except (DatabaseError, OSError) as error:
        _log.warning("An erasure was interrupted by %s. It will be taken up again.", type(error).__name__)
        return False
    Erasure.objects.filter(patient_number=patient_id).delete()
    return True


def finish_erasures() -> None:
    for own in Erasure.objects.filter(due_at__lte=timezone.now()):
        if Erasure.objects.filter(pk=own.pk, due_at=own.due_at).update(due_at=timezone.now() + _TAKEN_UP_AFTER):
            erase(own.patient_number)
    forget_models()
    sweep()


def forget_models() -> None:
    """Each process holds models and gestures in memory. An erasure, wherever it ran, shows by its leftovers."""
    global _forgotten_to
    newest = Leftover.objects.filter(is_folder=True).aggregate(pk=models.Max("pk", default=0))["pk"]
    if newest and newest != _forgotten_to:
        forget_erased()
        _fitted.cache_clear()
    _forgotten_to = newest


def _shut_out(patient_id: int) -> None:
    User.objects.filter(pk=patient_id).update(is_active=False)
    rows_of(User.carers.through, patient_id, "from_user").delete()
    prescriptions = Prescription.objects.filter(patient=patient_id)
    prescriptions.end()
    prescriptions.update(shared_at=None)
    Population.objects.filter(scenario__in=prescriptions.values("scenario")).delete()


def _delete_results(patient_id: int) -> None:
    for table in (Heard, Result):
        while ids := list(rows_of(table, patient_id).values_list("pk", flat=True)[:_AT_ONCE]):
            _delete(table._default_manager.filter(pk__in=ids))


@transaction.atomic
def _delete_the_rest(patient_id: int) -> None:
    prescriptions = list(Prescription.objects.filter(patient=patient_id).select_for_update().order_by("pk"))
    if not User.objects.select_for_update().filter(pk=patient_id).first():
        return
    stand_ins = Origin.objects.filter(pk=patient_id).values_list("stand_ins", flat=True).first() or []
    # Whole folders, for a crash may have left files there that no row names.
    folders = [*(str(own.pk) for own in prescriptions), *(own.folder for own in rows_of(Alignment, patient_id))]
    note_leftovers(folders=folders)
    _delete_mentions(patient_id)
    for table in held_tables():
        for path in paths_to_patient(table):
            rows = rows_of(table, patient_id, path)
            note_leftovers(name for field in file_fields(table) for name in rows.values_list(field, flat=True))
            _delete(rows)
    _disown(patient_id)
    _delete(User.objects.filter(pk=patient_id))
    for own in User.objects.filter(pk__in=stand_ins, is_active=False):
        with suppress(models.ProtectedError), transaction.atomic():  # their scenario was since given to someone else
            Scenario.objects.filter(author=own).delete()
            own.delete()


def _delete_mentions(patient_id: int) -> None:
    """Those that name the patient without a foreign key."""
    for table, rows in ((User, User.objects.filter(pk=patient_id)), (Token, Token.objects.filter(user=patient_id))):
        ids = rows.values_list(Cast("pk", models.TextField()))
        LogEntry.objects.filter(content_type=ContentType.objects.get_for_model(table), object_id__in=ids).delete()
    theirs = [own.pk for own in Session.objects.iterator() if own.get_decoded().get(SESSION_KEY) == str(patient_id)]
    Session.objects.filter(pk__in=theirs).delete()


def _disown(patient_id: int) -> None:
    """If they were once staff, what they did for others stays, under nobody's name."""
    models.QuerySet(Entry).filter(viewer=patient_id).update(viewer_name="Someone who has left")
    nobody = None
    for relation in User._meta.get_fields(include_hidden=True):
        if not isinstance(relation, models.ManyToOneRel) or is_owning(key := relation.field):
            continue
        rows: models.QuerySet[Any] = models.QuerySet(key.model).filter(**{key.name: patient_id})
        if relation.on_delete is models.SET_NULL:
            rows.update(**{key.name: None})
        elif relation.on_delete is models.PROTECT and rows.exists():
            nobody = nobody or stand_in("Someone who has left", Role.CLINICIAN)
            rows.update(**{key.name: nobody})


def _delete(rows: models.QuerySet[Any]) -> None:
    """In one statement. `delete` would load each row, stop at the protected ones, and set off counting and training."""
    rows._raw_delete(rows.db)


def _scrubbed() -> bool:
    """SQLite keeps old copies of rows in its pages and its log, until both are written afresh."""
    if connection.vendor != "sqlite":
        return True
    if connection.in_atomic_block:
        return False
    with connection.cursor() as cursor:
        cursor.execute("VACUUM")
        cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        return not cursor.fetchone()[0]  # which is 1 if a reader was in the way
