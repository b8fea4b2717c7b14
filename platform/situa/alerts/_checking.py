"""The chore that applies the alert rules. Falls do not wait for it.

Patients are claimed a few at a time, so any number of processes can share them. The rules hold no lock: each of their
writes is safe to make again, and a mark moves only after them.
"""

import logging
import time
from collections.abc import Sequence
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from situa.accounts.models import User
from situa.alerts._daily_rules import check_days
from situa.alerts._gathering import looks_at, watched
from situa.alerts._rules import check_battery, check_silence, check_spells
from situa.alerts.models import LASTING, Alert, Checked
from situa.scenarios.models import PrescriptionQuerySet
from situa.totals._keeping_up import PATIENTS_AT_ONCE, keep_up

_log = logging.getLogger(__name__)
RUN_EVERY_S = 5
# A patient is looked at this often, and also at the moment when a limit would be reached.
_EVERY = timedelta(minutes=5)
# A process that dies gives up its patients after the first. One whose data is still coming in waits for the second.
_CLAIM, _SOON = timedelta(minutes=1), timedelta(seconds=10)
# A run stops when it has used this much CPU for each patient whose time has come round, which is several times a usual
# look. So when all are due at once, as after a stop, they are spread over a few minutes.
_CPU_PER_LOOK_S, _LEAST_CPU_S = 0.02, 0.5
# Multiples of the golden ratio lie evenly round a circle, however many there are.
_GOLDEN = 0.618_033_988_75
_MOVING = ("result_id", "heard_at", "began_at", "judged_on", "due_at", "checked_at")


def check_rules() -> None:
    allowed_s = max(_CPU_PER_LOOK_S * watched().count() * RUN_EVERY_S / _EVERY.total_seconds(), _LEAST_CPU_S)
    stop_at, longest_due = time.thread_time() + allowed_s, F("checked__due_at").asc(nulls_first=True)
    due = list(dict.fromkeys(_due().order_by(longest_due).values_list("patient", flat=True)))
    for first in range(0, len(due), PATIENTS_AT_ONCE):
        _check(due[first : first + PATIENTS_AT_ONCE])
        if time.thread_time() > stop_at:
            break
    lasting = Alert.objects.filter(kind__in=LASTING, passed_at=None)
    for alert in lasting.exclude(patient__in=watched().values("patient")):
        alert.stop_watching()


def _due() -> PrescriptionQuerySet:
    due = Q(checked__checked_at=None) | Q(checked__due_at__lte=timezone.now())
    return watched().filter(due | Q(adjustment__changed_at__gt=F("checked__checked_at")))


def _check(patient_ids: Sequence[int]) -> None:
    looked_at = _claim(patient_ids)
    counted = keep_up(list(User.objects.filter(pk__in=looked_at)))
    moved: list[Checked] = []
    for look in looks_at(counted, looked_at, _next_turn):
        try:
            for check in (check_silence, check_spells, check_battery, check_days):
                check(look)
        except Exception:  # one patient's fault must not silence the others' alerts
            _log.exception("The alert rules of user %s could not be checked, and will be again.", look.patient.pk)
            continue
        del looked_at[look.patient.pk]
        for mark in look.marks:
            mark.checked_at, mark.due_at = look.now, look.now + _SOON if look.awaiting_history else look.due_at
        moved += look.marks
    with transaction.atomic():
        # Not an upsert alone: it would bring back the mark of a patient who has been erased meanwhile.
        left = set(_locked(Checked.objects.filter(pk__in=[own.pk for own in moved])).values_list("pk", flat=True))
        Checked.objects.bulk_create(
            (own for own in moved if own.pk in left),
            update_conflicts=True,
            unique_fields=("prescription",),
            update_fields=_MOVING,
        )
        for pk, at in looked_at.items():
            Checked.objects.filter(prescription__patient=pk).update(due_at=timezone.now() + _SOON, checked_at=at)


@transaction.atomic
def _claim(patient_ids: Sequence[int]) -> dict[int, datetime | None]:
    """Those that no other process has taken, each with the time of the last look at them."""
    theirs = list(watched().filter(patient__in=patient_ids).order_by("pk").values_list("pk", "checked"))
    Checked.objects.bulk_create((Checked(prescription_id=pk) for pk, had in theirs if not had), ignore_conflicts=True)
    marks = Checked.objects.filter(pk__in=[pk for pk, _ in theirs])
    list(_locked(marks).values_list("pk"))
    claimed = dict(_due().filter(patient__in=patient_ids).values_list("patient", "checked__checked_at"))
    now = timezone.now()
    marks.filter(prescription__patient__in=claimed).update(due_at=now + _CLAIM, checked_at=now)
    return claimed


def _locked(marks: QuerySet[Checked]) -> QuerySet[Checked]:
    """These rows are the lock. The patient's would deadlock with a fall, which takes it after the prescription's."""
    return marks.select_for_update().order_by("pk")


def _next_turn(patient: User, now: datetime) -> datetime:
    """Each patient has a moment of their own in the round, so those who were looked at together drift apart."""
    round_s = _EVERY.total_seconds()
    return now + timedelta(seconds=round_s - (now.timestamp() - patient.pk * _GOLDEN * round_s) % round_s)
