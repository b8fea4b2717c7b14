"""The one place where an alert is raised. Whatever else must hear of a new alert is called from `raise_alert`."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from situa.accounts.models import User
from situa.alerts._clocks import clock_behind
from situa.alerts._emailing import queue_emails
from situa.alerts.models import Alert, AlertQuerySet, Answer, Kind
from situa.goals._progress import rules_of
from situa.monitoring.models import Result
from situa.scenarios.models import Prescription
from situa.totals._clock import in_ms
from situa.totals._counting import take_turn
from situa.webhooks._announcing import announce_alert
from situa.webhooks.models import Event
from situa_classifiers.events._falls import SAME_FALL_S


@transaction.atomic
def raise_alert(
    prescription: Prescription,
    kind: Kind,
    cause: str,
    happened_at: datetime,
    facts: dict[str, object] | None = None,
    known_at: datetime | None = None,
) -> Alert:
    """The alert of this cause: a new one, with its emails and webhooks, unless there is one already."""
    now = timezone.now()
    fields = {"prescription": prescription, "happened_at": happened_at, "created_at": known_at or now}
    repeat_at = now + timedelta(minutes=rules_of(prescription).fall_repeat_min) if kind == Kind.FALL else None
    alert, new = Alert.objects.get_or_create(
        patient_id=prescription.patient_id,
        kind=kind,
        cause=cause,
        defaults=fields | {"facts": facts or {}, "repeat_at": repeat_at},
    )
    if new:
        queue_emails(alert)
        announce_alert(alert, Event.ALERT_RAISED)
    return alert


def raise_for(results: Iterable[Result]) -> None:
    """Raise the falls in these results. Call it in the transaction that stores them, so that none is lost."""
    for result in results:
        if result.falls and rules_of(result.prescription.latest()).fall:
            _raise_falls(result)


@transaction.atomic
def _raise_falls(result: Result) -> None:
    patient = take_turn(result.prescription.patient_id)  # two prescriptions may be storing the same fall
    for at in result.fall_times:
        if not _falls_dated(patient, at).exists():
            # By a clock that is hours behind, someone who is lying on the floor now would be old news.
            behind = clock_behind(result)
            facts: dict[str, object] = {"device_ms": in_ms(at)} if behind else {}
            raise_alert(result.prescription.latest(), Kind.FALL, str(in_ms(at)), at + behind, facts, result.received_at)


def _falls_dated(patient: User, at: datetime) -> AlertQuerySet:
    """The alerts of the fall that a device dates so, however wrong its clock."""
    alerts, same_ms = Alert.objects.filter(patient=patient), round(1000 * SAME_FALL_S)
    near = Q(facts__device_ms__gte=in_ms(at) - same_ms, facts__device_ms__lte=in_ms(at) + same_ms)
    return alerts.falls_near(at).exclude(facts__has_key="device_ms") | alerts.filter(near, kind=Kind.FALL)


@transaction.atomic
def answer_fall(patient: User, at: datetime, answer: Answer) -> Alert | None:
    """None if they have no fall then. The same answer again changes nothing."""
    alert = _falls_dated(patient, at).select_for_update().order_by("pk").last()
    if alert and alert.closed_at and alert.answer != answer == Answer.NEEDS_HELP:  # whoever closed it did not know
        facts = {name: own for name, own in alert.facts.items() if name == "device_ms"} | {"again": True}
        alert = raise_alert(alert.prescription, Kind.FALL, f"after {alert.pk}", alert.happened_at, facts)
    if alert and alert.answer != answer:
        alert.take_answer(answer)
        announce_alert(alert, Event.ALERT_ANSWERED)
    return alert
