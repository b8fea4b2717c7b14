"""Works through the deliveries that are due."""

import json
import logging
import threading
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from django.db import connection, transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone
from rest_framework.fields import DateTimeField

from situa.audit.models import Entry, Kind
from situa.webhooks._addresses import destination_of
from situa.webhooks._episodes import episode_data, queue_episodes, tellable_now
from situa.webhooks._posting import Outcome, checked_addresses, post, signed_headers
from situa.webhooks.models import TEST, Delivery, Event, State, Webhook
from situa_sensors import InputError

_log = logging.getLogger(__name__)
# The waits between attempts. They add up to about a day, and start short for the sake of a fall.
_RETRY_AFTER_S = (5, 30, 120, 600, 1800, 3600, 7200, 14_400, 28_800, 28_800)
# A sender that has died gives its delivery up after this long. A living one meets its deadline far sooner.
_CLAIM = timedelta(minutes=2)
# Each webhook has these lanes to itself, so that neither a dead receiver nor a week of episodes holds an alert up.
_LANES = {
    "urgent": (TEST, Event.ALERT_ANSWERED, Event.ALERT_RAISED, Event.ALERT_CLOSED, Event.TRAINING_FINISHED),
    "bulk": (Event.EPISODE_ENDED,),
}
_SENDERS_PER_LANE = 3  # in each process. Each holds a connection to the database.
_TEST_ANSWER_BYTES = 1000
# Episodes are hundreds a day. Within this time, those to one receiver are one entry in the audit log.
_AUDITED_EVERY = timedelta(hours=1)
_SENT = {"alert": "your alerts", "episode": "your activities and places", "training": "how your training went"}


def start_senders() -> list[threading.Thread]:
    """One more for each lane with work, up to its limit. It waits for none of them."""
    running, started = [own.name for own in threading.enumerate()], []
    for pk in Webhook.objects.values_list("pk", flat=True):
        for lane, events in _LANES.items():
            if running.count(name := f"webhook {pk} {lane}") < _SENDERS_PER_LANE and _due(pk, events).exists():
                started.append(threading.Thread(target=_work, args=(pk, events), name=name, daemon=True))
                started[-1].start()
    return started


def send_due(webhook_id: int, events: Sequence[str]) -> None:
    """Until none is left or one fails, so that a receiver in trouble is not flooded."""
    due = _due(webhook_id, events).select_related("webhook__set_by", "patient").order_by("due_at", "pk")
    falls = due.filter(data__kind="fall") if Event.ALERT_RAISED in events else due.none()
    while delivery := falls.first() or due.first():
        if _claim(delivery) and not _attempt(delivery):
            return


def _work(webhook_id: int, events: Sequence[str]) -> None:
    try:
        send_due(webhook_id, events)
    except Exception:
        _log.exception("Sending for webhook %s failed. It will be tried again.", webhook_id)
    finally:
        connection.close()


def _due(webhook_id: int, events: Sequence[str]) -> QuerySet[Delivery]:
    due = Delivery.objects.filter(webhook=webhook_id, event__in=events, due_at__lte=timezone.now())
    return due.exclude(~Q(event=TEST), webhook__active=False)


def _claim(delivery: Delivery) -> bool:
    now = timezone.now()
    unclaimed = _row(delivery).filter(due_at=delivery.due_at)
    delivery.attempts += 1
    return bool(unclaimed.update(due_at=now + _CLAIM, attempts=F("attempts") + 1, attempted_at=now))


def _row(delivery: Delivery) -> QuerySet[Delivery]:
    """Empty once it has been handed to another attempt."""
    return Delivery.objects.filter(pk=delivery.pk, attempts=delivery.attempts)


def _attempt(delivery: Delivery) -> bool:
    """False if it failed."""
    try:
        to = destination_of(delivery.webhook.url)
        addresses = checked_addresses(to)
    except InputError as error:
        return _note(delivery, Outcome(error=str(error)))
    if (data := _data_or_withdraw(delivery)) is None:
        return True
    _audit(delivery)
    message = {
        "type": delivery.event,
        "timestamp": DateTimeField().to_representation(delivery.created_at),
        "data": data,
    }
    body = json.dumps(message, sort_keys=True).encode()
    headers = signed_headers(delivery.webhook.secret, delivery.message_id, body)
    return _note(delivery, post(to, addresses, headers, body, _TEST_ANSWER_BYTES if delivery.event == TEST else 0))


def _data_or_withdraw(delivery: Delivery) -> dict[str, Any] | None:
    """What may be sent is decided now, and not when it was queued."""
    patient, data = delivery.patient, dict(delivery.data)
    if patient and delivery.webhook_id not in Webhook.objects.wanting(delivery.event, patient.pk):
        _withdraw(delivery, "The webhook no longer takes this patient or this event.")
        return None
    if not patient or delivery.event != Event.EPISODE_ENDED:
        return data
    span = tuple(data["span_ms"])
    episodes = tellable_now(patient, span)
    if [own[:2] for own in episodes] == [span]:
        return episode_data(patient, episodes[0])
    with transaction.atomic():
        if _withdraw(delivery, "The episode has changed since. Whatever takes its place has deliveries of its own."):
            queue_episodes([delivery.webhook_id], patient, episodes)
    return None


def _withdraw(delivery: Delivery, why: str) -> bool:
    return bool(_row(delivery).update(status=State.WITHDRAWN, due_at=None, response_status=None, error=why))


def _audit(delivery: Delivery) -> None:
    """Before it is sent, since a receiver may take it and never answer."""
    if delivery.patient_id is None:
        return
    what = f"{_SENT[delivery.event.partition('.')[0]]}, sent automatically to {delivery.webhook.name}"
    lately = Entry.objects.filter(patient=delivery.patient_id, at__gt=timezone.now() - _AUDITED_EVERY)
    if not lately.filter(what=what, viewer=delivery.webhook.set_by).exists():
        Entry.record(delivery.webhook.set_by, [delivery.patient_id], what, Kind.EXPORT)


def _note(delivery: Delivery, outcome: Outcome) -> bool:
    waits_s = () if delivery.event == TEST else _RETRY_AFTER_S[delivery.attempts - delivery.attempts_before - 1 :]
    due_at = timezone.now() + timedelta(seconds=waits_s[0]) if outcome.error and waits_s else None
    _row(delivery).update(
        status=State.WAITING if due_at else State.FAILED if outcome.error else State.DELIVERED,
        due_at=due_at,
        response_status=outcome.status,
        response_body=outcome.answer,
        error=outcome.error,
    )
    return not outcome.error
