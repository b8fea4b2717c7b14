"""Queues the deliveries for alerts and training."""

from typing import Any

from django.db import transaction

from situa._jobs import Status
from situa.alerts.models import Alert
from situa.training.models import TrainingJob
from situa.webhooks._payloads import AlertDataSerializer, TrainingDataSerializer
from situa.webhooks.models import Awaited, Delivery, Event, Webhook

_FINISHED = (Status.DONE, Status.FAILED)


def announce_alert(alert: Alert, event: Event) -> None:
    """Call it in the transaction that changes the alert, so that neither is stored without the other."""
    _queue(event, AlertDataSerializer(alert).data)
    if event == Event.ALERT_RAISED and Webhook.objects.wanting(Event.ALERT_CLOSED, alert.patient_id):
        Awaited.objects.create(alert=alert)


def await_open_alerts() -> None:
    """For a webhook that is new to them: they may have been raised when nobody listened."""
    open_ids = Alert.objects.open().values_list("pk", flat=True)
    Awaited.objects.bulk_create((Awaited(alert_id=pk) for pk in open_ids), ignore_conflicts=True)


@transaction.atomic
def await_training(job_id: int) -> None:
    """Call it before the work, so that its end is told whatever becomes of this process."""
    if TrainingJob.objects.select_for_update().filter(pk=job_id, status=Status.QUEUED).first():
        Awaited.objects.get_or_create(job_id=job_id)


def announce_endings() -> None:
    ended = Awaited.objects.filter(alert__closed_at__isnull=False) | Awaited.objects.filter(job__status__in=_FINISHED)
    for own in ended.select_related("alert", "job__prescription").order_by("pk"):
        with transaction.atomic():
            if not Awaited.objects.filter(pk=own.pk).delete()[0]:  # another process was first
                continue
            if own.alert:
                announce_alert(own.alert, Event.ALERT_CLOSED)
            else:
                _queue(Event.TRAINING_FINISHED, TrainingDataSerializer(own.job).data)


def _queue(event: Event, data: dict[str, Any]) -> None:
    Delivery.objects.bulk_create(
        Delivery(webhook_id=pk, patient_id=data["patient"], event=event, data=data)
        for pk in Webhook.objects.wanting(event, data["patient"])
    )
