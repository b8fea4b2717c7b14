"""The chore that applies the alert rules. Falls do not wait for it."""

import logging
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import F, Max, Min, Q
from django.db.models.functions import Least
from django.utils import timezone

from situa.accounts.models import User
from situa.alerts._daily_rules import check_days
from situa.alerts._look import LATE_DATA, Look
from situa.alerts._rules import check_battery, check_silence, check_spells
from situa.alerts.models import LASTING, Alert, Checked
from situa.monitoring.models import Result
from situa.scenarios.models import Prescription, PrescriptionQuerySet
from situa.totals._counting import catch_up
from situa_classifiers._scenario import NO_DATA

_log = logging.getLogger(__name__)
# A patient is looked at this often, and also at the moment when a limit would be reached.
_EVERY = timedelta(minutes=5)


def check_rules() -> None:
    watched = _watched()
    due = Q(checked=None) | Q(checked__due_at__lte=timezone.now())
    changed = Q(adjustment__changed_at__gt=F("checked__checked_at"))
    for patient in User.objects.filter(pk__in=watched.filter(due | changed).values("patient")):
        try:
            if catch_up(patient):
                _check(patient)
        except Exception:  # one patient's fault must not silence the others' alerts
            _log.exception("The alert rules of user %s could not be checked. They will be tried again.", patient.pk)
    for alert in Alert.objects.filter(kind__in=LASTING, passed_at=None).exclude(patient__in=watched.values("patient")):
        alert.stop_watching()


def _watched() -> PrescriptionQuerySet:
    """One that was moved to is watched before it is trained, since the one before it goes on monitoring."""
    trained = Q(model__isnull=False) | Q(follows__model__isnull=False) | Q(follows__follows__model__isnull=False)
    return Prescription.objects.active().filter(trained, patient__is_active=True)


@transaction.atomic
def _check(patient: User) -> None:
    watched = list(
        _watched().filter(patient=patient).select_related("scenario", "adjustment", "checked").order_by("-pk")
    )
    if not any(map(_due, watched)):  # another process has just done it
        return
    counted = _counted(patient, watched)
    Checked.objects.bulk_create((Checked(prescription_id=pk) for pk in sorted(counted)), ignore_conflicts=True)
    # These rows are the lock. The patient's would deadlock with a fall, which takes it after the prescription's.
    marks = list(Checked.objects.select_for_update().filter(pk__in=counted).order_by("pk"))
    lasting = list(patient.alerts.filter(kind__in=LASTING, passed_at=None).order_by("pk"))
    look = Look(patient, watched, marks, lasting, now := timezone.now(), due_at=now + _EVERY)
    for mark in marks:
        _take_in(look, mark, counted[mark.pk])
    for check in (check_silence, check_spells, check_battery, check_days):
        check(look)
    for mark in marks:
        mark.checked_at, mark.due_at = now, now if look.awaiting_history else look.due_at
        mark.save()


def _due(prescription: Prescription) -> bool:
    mark: Checked | None = getattr(prescription, "checked", None)
    if mark is None or mark.checked_at is None or mark.due_at <= timezone.now():
        return True
    return hasattr(prescription, "adjustment") and prescription.adjustment.changed_at > mark.checked_at


def _counted(patient: User, watched: list[Prescription]) -> dict[int, int]:
    """The last result that is in the totals, for each of these and for those that they were moved from."""
    rows = {pk: rest for pk, *rest in patient.prescriptions.values_list("pk", "follows", "counted__result_id")}
    counted = {}
    for own in watched:
        pk: int | None = own.pk
        while pk:
            counted[pk], pk = rows[pk][1] or 0, rows[pk][0]
    return counted


def _take_in(look: Look, mark: Checked, counted_to: int) -> None:
    if counted_to <= mark.result_id:
        return
    new = Result.objects.filter(prescription=mark.pk, pk__gt=mark.result_id, pk__lte=counted_to)
    sensed = ~Q(activity__in=("", NO_DATA))
    found: dict[str, datetime | None] = new.aggregate(
        began=Min("start", filter=sensed),
        heard=Max(Least("end", "received_at"), filter=sensed),  # a clock that runs ahead must not hide a silence
        recent=Min("start", filter=Q(start__gt=look.now - LATE_DATA)),
        last=Max("end"),
    )
    if recent := found["recent"]:
        look.new_from = min(recent, look.new_from or recent)
        look.new_to = max(filter(None, (look.new_to, found["last"])))
        look.new.append(new.filter(end__gte=max(recent, mark.heard_at or recent)))
    mark.began_at = min(filter(None, (mark.began_at, found["began"])), default=None)
    mark.heard_at = max(filter(None, (mark.heard_at, found["heard"])), default=None)
    mark.result_id = counted_to
