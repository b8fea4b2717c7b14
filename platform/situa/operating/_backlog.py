"""The work that waits, counted for the metrics and for `doctor`."""

from datetime import datetime
from typing import NamedTuple

from django.apps import apps
from django.db.models import Count, Min
from django.utils import timezone

from situa._jobs import Job, Status
from situa.alerts.models import Email
from situa.webhooks.models import Delivery


class Pile(NamedTuple):
    size: int
    oldest_s: float


def jobs() -> dict[tuple[str, str], Pile]:
    """By kind and status. A job's age runs from its last sign of life."""
    piles: dict[tuple[str, str], Pile] = {}
    for kind in apps.get_models():
        if issubclass(kind, Job):
            rows = kind._default_manager.order_by().values_list("status").annotate(Count("pk"), Min("updated_at"))
            found = {status: Pile(size, age_s(oldest)) for status, size, oldest in rows}
            piles |= {(kind.__name__, status): found.get(status, Pile(0, 0)) for status in Status.values}
    return piles


def outboxes() -> dict[str, Pile]:
    emails = Email.objects.filter(due_at__isnull=False).aggregate(size=Count("pk"), oldest=Min("alert__changed_at"))
    webhooks = Delivery.objects.filter(due_at__isnull=False).aggregate(size=Count("pk"), oldest=Min("created_at"))
    return {name: Pile(own["size"], age_s(own["oldest"])) for name, own in (("email", emails), ("webhook", webhooks))}


def failing_emails() -> int:
    return Email.objects.filter(failed=True, due_at__isnull=False).count()


def age_s(moment: datetime | None) -> float:
    return max(0.0, (timezone.now() - moment).total_seconds()) if moment else 0.0
