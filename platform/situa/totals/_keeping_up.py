"""Counts for the chores and for lists, which need less than a patient's own page and must cost far less."""

import logging
import time
from collections.abc import Sequence
from datetime import timedelta

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from situa.accounts.models import User
from situa.totals._appending import append_new
from situa.totals._counting import behind, catch_up, take_turn
from situa.totals._days import add_up
from situa.totals._reading import today_of
from situa.totals.models import Counted, Day
from situa.webhooks._episodes import listening

_log = logging.getLogger(__name__)
# They share their queries and one commit, which stays short.
PATIENTS_AT_ONCE = 20
# The chore counts this many in a run. With more, it leaves to the alert rules those whom no webhook listens to.
_PATIENTS_PER_RUN = 100
# The rules count each watched patient more often than this.
_OVERLOOKED = timedelta(minutes=10)
# How far a list may lag, in episodes and in today's totals.
_BLOCKS_LAG, _TODAY_LAG = timedelta(seconds=30), timedelta(minutes=1)
# The longest that a list waits for counting, and that others wait for one patient's backlog.
_LIST_WAITS_S, _BACKLOG_S = 1.0, 1.0


def catch_up_all() -> None:
    """Those who have waited longest come first."""
    since, oldest_first = timezone.now() - _OVERLOOKED, F("counted__changed_at").asc(nulls_first=True)
    waiting = behind().order_by(oldest_first).values_list("patient", flat=True)
    if len(chosen := list(waiting[: _PATIENTS_PER_RUN + 1])) > _PATIENTS_PER_RUN:
        overlooked = waiting.exclude(counted__changed_at__gt=since)[: PATIENTS_AT_ONCE // 2]
        chosen = [*overlooked, *waiting.filter(listening("patient"))[:_PATIENTS_PER_RUN]]
    patients = list(User.objects.filter(pk__in=chosen[:_PATIENTS_PER_RUN]))
    for first in range(0, len(patients), PATIENTS_AT_ONCE):
        keep_up(patients[first : first + PATIENTS_AT_ONCE])
    # Nothing else would add up the last day of someone who has stopped.
    counted_lately = Counted.objects.filter(changed_at__gt=since).values("prescription__patient")
    stopped = Day.objects.filter(stale=True).exclude(patient__in=counted_lately).values_list("patient", flat=True)
    for patient in User.objects.filter(pk__in=list(stopped[: PATIENTS_AT_ONCE // 2])):
        catch_up(patient)


def keep_up(patients: Sequence[User]) -> list[User]:
    """Brings a few patients' episodes and finished days up to date, but not today's totals. Gives those it did."""
    try:
        appended = append_new(patients)
    except Exception:
        _log.exception("Several patients could not be counted together. Each will be counted alone.")
        appended = set()
    unadded = Day.objects.filter(patient__in=appended, stale=True).values_list("patient", "date")
    todays = {own.pk: today_of(own) for own in patients}
    appended -= {pk for pk, day in unadded if day < todays[pk]}
    return [own for own in patients if own.pk in appended or _caught_up(own)]


def _caught_up(patient: User) -> bool:
    try:
        return catch_up(patient, _BACKLOG_S)
    except Exception:  # one patient's fault must not hold up the others
        _log.exception("User %s could not be counted. They will be tried again.", patient.pk)
        return False


def freshen(patients: Sequence[User]) -> None:
    """For a list that is read again and again. What there is no time for is done at its next reading."""
    now, deadline = timezone.now(), time.monotonic() + _LIST_WAITS_S
    lagging = behind().filter(patient__in=patients).exclude(counted__changed_at__gt=now - _BLOCKS_LAG)
    due = list(User.objects.filter(pk__in=lagging.values("patient")))
    for first in range(0, len(due), PATIENTS_AT_ONCE):
        if time.monotonic() < deadline:
            appended = append_new(some := due[first : first + PATIENTS_AT_ONCE])
            for own in some:
                if own.pk not in appended and (left_s := deadline - time.monotonic()) > 0:
                    catch_up(own, left_s)
    days = Day.objects.filter(patient__in=patients, stale=True).exclude(added_at__gt=now - _TODAY_LAG)
    for pk, day in days.order_by(F("added_at").asc(nulls_first=True)).values_list("patient", "date"):
        if time.monotonic() < deadline + _LIST_WAITS_S:
            with transaction.atomic():
                add_up(take_turn(pk), day)
