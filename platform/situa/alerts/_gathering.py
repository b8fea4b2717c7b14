"""Reads what the rules need for several patients, in the same few queries however many they are."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from functools import reduce
from operator import or_
from typing import Any

from django.db.models import Max, Min, Q
from django.db.models.functions import Least
from django.utils import timezone

from situa.accounts.models import User
from situa.alerts._clocks import TOLERANCE, clock_behind
from situa.alerts._daily_rules import USUAL
from situa.alerts._look import LATE_DATA, Look
from situa.alerts.models import LASTING, Alert, Checked, Kind
from situa.goals._moves import moved_from
from situa.monitoring.models import Result
from situa.scenarios.models import Prescription, PrescriptionQuerySet
from situa.totals._reading import today_of
from situa.totals.models import Day
from situa_classifiers._scenario import NO_DATA

# A day that was being added up during the last look could not yet be seen by it.
_MARGIN = timedelta(minutes=2)


def watched() -> PrescriptionQuerySet:
    """One that was moved to is watched before it is trained, since the one before it goes on monitoring."""
    trained = Q(model__isnull=False) | Q(follows__model__isnull=False) | Q(follows__follows__model__isnull=False)
    return Prescription.objects.active().filter(trained, patient__is_active=True)


def looks_at(
    patients: Sequence[User],
    looked_at: Mapping[int, datetime | None],
    next_turn: Callable[[User, datetime], datetime],
) -> list[Look]:
    now = timezone.now()
    looks = {own.pk: Look(own, [], [], [], [], now, next_turn(own, now)) for own in patients}
    in_use = watched().filter(patient__in=looks).select_related("adjustment").prefetch_related("scenario")
    for own in in_use.order_by("-pk"):
        own.patient = looks[own.patient_id].patient
        looks[own.patient_id].watched.append(own)
    lasting = Q(kind__in=LASTING, passed_at=None)
    missed = Q(kind=Kind.MISSED_GOAL, closed_at=None, happened_at__gt=now - 2 * USUAL)
    for alert in Alert.objects.filter(lasting | missed, patient__in=looks).order_by("pk"):
        look = looks[alert.patient_id]
        (look.lasting if alert.kind in LASTING else look.missed_goals).append(alert)
    _add_marks(looks, now)
    _note_changed_days([own for own in looks.values() if own.missed_goals], looked_at)
    return [own for own in looks.values() if own.watched]


def _add_marks(looks: dict[int, Look], now: datetime) -> None:
    """Those of the watched, and of what they were moved from, each moved on to the last result in the totals."""
    rows = list(Prescription.objects.filter(patient__in=looks).values_list("pk", "follows", "counted__result_id"))
    follows, counted = {pk: own for pk, own, _ in rows}, {pk: own or 0 for pk, _, own in rows}
    whose = {pk: look for look in looks.values() for own in look.watched for pk in moved_from(own.pk, follows)}
    stored = Checked.objects.in_bulk(whose)
    missing = [Checked(prescription_id=pk) for pk in sorted(whose.keys() - stored)]
    Checked.objects.bulk_create(missing, ignore_conflicts=True)
    marks = sorted([*stored.values(), *missing], key=lambda own: own.pk)
    new = {
        own.pk: Q(prescription=own.pk, pk__range=(own.result_id + 1, counted[own.pk]))
        for own in marks
        if counted[own.pk] > own.result_id
    }
    found = _summaries(list(new.values()), now)
    for mark in marks:
        whose[mark.pk].marks.append(mark)
        if mark.pk in found:
            _take_in(whose[mark.pk], mark, new[mark.pk], found[mark.pk])
        mark.result_id = max(mark.result_id, counted[mark.pk])


def _summaries(results: list[Q], now: datetime) -> dict[int, dict[str, Any]]:
    if not results:
        return {}
    sensed, grouped = ~Q(activity__in=("", NO_DATA)), Result.objects.filter(reduce(or_, results)).values("prescription")
    rows = grouped.annotate(
        newest=Max("pk", filter=sensed),
        arrived=Max("received_at", filter=sensed),
        began=Min("start", filter=sensed),
        sensed=Max(Least("end", "received_at"), filter=sensed),  # a clock that runs ahead must not hide a silence
        recent=Min("start", filter=Q(start__gt=now - LATE_DATA)),
        last=Max("end"),
        reported=Max("end", filter=Q(devices__isnull=False)),
    )
    return {own["prescription"]: dict(own) for own in rows}


def _take_in(look: Look, mark: Checked, new: Q, found: dict[str, Any]) -> None:
    behind = timedelta(0)
    if found["sensed"] and found["arrived"] - found["sensed"] > TOLERANCE:  # a spool, or a clock that runs behind
        for newest in Result.objects.filter(pk=found["newest"]):
            behind = clock_behind(newest)
            found["sensed"] = max(found["sensed"], min(newest.end + behind, newest.received_at))
    if recent := found["recent"]:
        look.new_from = min(recent, look.new_from or recent)
        look.new_to = max(filter(None, (look.new_to, found["last"])))
        if found["reported"]:
            look.new.append(Result.objects.filter(new, end__gte=max(recent, (mark.heard_at or recent) - behind)))
    mark.began_at = min(filter(None, (mark.began_at, found["began"])), default=None)
    mark.heard_at = max(filter(None, (mark.heard_at, found["sensed"])), default=None)


def _note_changed_days(looks: list[Look], looked_at: Mapping[int, datetime | None]) -> None:
    times = [at for own in looks if (at := looked_at[own.patient.pk])]
    added: defaultdict[int, list[Any]] = defaultdict(list)
    if times:
        recent = Day.objects.filter(date__gte=(min(times) - 2 * USUAL).date(), added_at__gte=min(times) - _MARGIN)
        days = recent.filter(patient__in=[own.patient for own in looks])
        for patient, day in days.values_list("patient", "date"):
            added[patient].append(day)
    for look in looks:
        today = today_of(look.patient)
        look.past_changed = not looked_at[look.patient.pk] or any(day < today for day in added[look.patient.pk])
