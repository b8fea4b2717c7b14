import base64
import secrets
from datetime import timedelta
from typing import Self

from django.db import models
from django.utils import timezone

from situa.accounts.models import User
from situa.alerts.models import Alert
from situa.training.models import TrainingJob
from situa.webhooks._posting import SECRET_PREFIX

_SECRET_BYTES = 32
_LOG_KEPT = timedelta(days=14)
_PRUNED_AT_ONCE = 2000  # a deletion holds SQLite's one write lock
TEST = "webhook.test"


class Event(models.TextChoices):
    ALERT_RAISED = "alert.raised", "An alert is raised"
    ALERT_ANSWERED = "alert.answered", "A patient answers after a fall"
    ALERT_CLOSED = "alert.closed", "An alert is closed"
    EPISODE_ENDED = "episode.ended", "An episode ends"
    TRAINING_FINISHED = "training.finished", "Training finishes or fails"


class State(models.TextChoices):
    WAITING = "waiting"
    DELIVERED = "delivered"
    FAILED = "failed"
    WITHDRAWN = "withdrawn"


def _new_secret() -> str:
    return SECRET_PREFIX + base64.b64encode(secrets.token_bytes(_SECRET_BYTES)).decode()


def _new_message_id() -> str:
    return f"msg_{secrets.token_hex(16)}"


def administers(user: User) -> bool:
    """An administrator's service token does not."""
    return user.is_active and user.is_superuser and user.limited_to is None


class WebhookQuerySet(models.QuerySet["Webhook"]):
    def visible_to(self, user: User) -> Self:
        """They belong to the server, so each administrator sees them all."""
        return self if administers(user) else self.none()

    def wanting(self, event: str, patient_id: int) -> list[int]:
        """Their ids, in one query."""
        chosen = Chosen.objects.filter(patient=patient_id).values("webhook")
        theirs = self.filter(models.Q(all_patients=True) | models.Q(pk__in=chosen), active=True)
        return [pk for pk, events in theirs.values_list("pk", "events") if event in events]


class Webhook(models.Model):
    portable = False

    name = models.CharField(max_length=100)  # patients read it in their audit log
    url = models.CharField(max_length=2000)
    secret = models.CharField(max_length=64, default=_new_secret)
    events = models.JSONField(default=list)
    # Not told by an empty list, or erasing the last chosen patient would choose everyone.
    all_patients = models.BooleanField(default=False)
    patients: "models.ManyToManyField[User, Chosen]" = models.ManyToManyField(User, through="Chosen", related_name="+")
    active = models.BooleanField(default=True)
    set_by = models.ForeignKey(User, models.PROTECT, related_name="+")  # who answers for it in the audit log
    created_at = models.DateTimeField(default=timezone.now)

    objects = WebhookQuerySet.as_manager()

    def __str__(self) -> str:
        return f"Webhook {self.pk}"

    @property
    def patient_ids(self) -> list[int]:
        return sorted(self.patients.values_list("pk", flat=True))

    def replace_secret(self) -> None:
        self.secret = _new_secret()
        self.save(update_fields=("secret",))

    def test(self) -> "Delivery":
        return self.deliveries.create(event=TEST, data={"webhook": self.pk})


class Chosen(models.Model):
    portable = False

    webhook = models.ForeignKey(Webhook, models.CASCADE, related_name="+", db_index=False)
    patient = models.ForeignKey(User, models.CASCADE, related_name="+")

    class Meta:
        constraints = (models.UniqueConstraint(fields=("webhook", "patient"), name="chosen_once"),)

    def __str__(self) -> str:
        return f"Chosen {self.pk}"


class Delivery(models.Model):
    """One event for one webhook: its place in the queue, and then its line in the log."""

    portable = False

    webhook = models.ForeignKey(Webhook, models.CASCADE, related_name="deliveries", db_index=False)
    patient = models.ForeignKey(User, models.CASCADE, null=True, related_name="+")  # None for a test
    message_id = models.CharField(max_length=40, default=_new_message_id)
    event = models.CharField(max_length=32)
    # Of an episode only its times. Its labels are read at each send, since they may have become private.
    data = models.JSONField()
    created_at = models.DateTimeField(default=timezone.now, db_index=True)
    status = models.CharField(max_length=16, choices=State, default=State.WAITING)
    due_at = models.DateTimeField(null=True, default=timezone.now)  # None unless it is waiting
    attempts = models.PositiveIntegerField(default=0)
    attempts_before = models.PositiveIntegerField(default=0)  # it was last sent again by hand
    attempted_at = models.DateTimeField(null=True)
    response_status = models.PositiveIntegerField(null=True)
    response_body = models.TextField(blank=True)  # only of a test: another's might repeat a patient's data
    error = models.TextField(blank=True)

    class Meta:
        verbose_name_plural = "deliveries"
        indexes = (
            models.Index(fields=("webhook", "id"), name="deliveries_in_order"),
            models.Index(fields=("webhook", "status", "id"), name="deliveries_by_status"),
            models.Index(
                fields=("webhook", "event", "due_at"), condition=models.Q(due_at__isnull=False), name="due_deliveries"
            ),
        )

    def __str__(self) -> str:
        return f"Delivery {self.pk}"

    def resend(self) -> bool:
        """At once, with the same id, and with a full round of retries. False if it was withdrawn."""
        row = Delivery.objects.filter(pk=self.pk).exclude(status=State.WITHDRAWN)
        queued = row.update(status=State.WAITING, due_at=timezone.now(), attempts_before=models.F("attempts"))
        self.refresh_from_db()
        return bool(queued)

    @classmethod
    def forget_old(cls) -> None:
        old = cls.objects.filter(created_at__lt=timezone.now() - _LOG_KEPT)
        old = old.exclude(status=State.WAITING, webhook__active=True)
        while ids := list(old.values_list("pk", flat=True)[:_PRUNED_AT_ONCE]):
            cls.objects.filter(pk__in=ids).delete()


class Awaited(models.Model):
    """An open alert, or training under way. The row goes in the transaction that tells of its end."""

    portable = False

    alert = models.OneToOneField(Alert, models.CASCADE, null=True, related_name="+")
    job = models.OneToOneField(TrainingJob, models.CASCADE, null=True, related_name="+")

    def __str__(self) -> str:
        return f"Awaited {self.pk}"


class Untold(models.Model):
    """Unbroken time of a patient's that has results, and whose episodes have yet to be told."""

    portable = False

    patient = models.ForeignKey(User, models.CASCADE, related_name="+")
    start_ms = models.BigIntegerField()
    end_ms = models.BigIntegerField()
    grown_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"Untold {self.pk}"
