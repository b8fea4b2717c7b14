from datetime import datetime, timedelta
from typing import Self

from django.db import models, transaction
from django.utils import timezone

from situa.accounts.models import User
from situa.alerts import _wording
from situa.scenarios.models import Prescription
from situa_classifiers.events._falls import SAME_FALL_S

MAX_NOTE_CHARACTERS = 1000
_SAME_FALL = timedelta(seconds=SAME_FALL_S)


class Kind(models.TextChoices):
    FALL = "fall", "Possible fall"
    IMMOBILE = "immobile", "Not moving"
    SILENT = "silent", "No data arriving"
    NOT_WORN = "not_worn", "Sensor lying still"
    MISSED_GOAL = "missed_goal", "Goal missed"
    BATTERY = "battery", "Low battery"
    UNKNOWN = "unknown", "More is not recognised"


class Outcome(models.TextChoices):
    ACKNOWLEDGED = "acknowledged"
    DISMISSED = "dismissed"
    WITHDRAWN = "withdrawn"  # by Situa, when late data showed that there was no cause


class Answer(models.TextChoices):
    """The patient's, when they are asked after a fall whether they are all right."""

    OK = "ok"
    NEEDS_HELP = "needs_help"


# The kinds whose cause goes on until it passes.
LASTING = (Kind.IMMOBILE, Kind.SILENT, Kind.NOT_WORN, Kind.BATTERY, Kind.UNKNOWN)
_URGENCY: dict[str, int] = {Kind.FALL: 3, Kind.IMMOBILE: 2, Kind.SILENT: 2, Kind.NOT_WORN: 2}


class AlertQuerySet(models.QuerySet["Alert"]):
    def visible_to(self, user: User) -> Self:
        """Alerts are the care team's."""
        return self.none() if user.is_patient else self.filter(patient__in=User.objects.visible_to(user))

    def falls_near(self, moment: datetime) -> Self:
        """Two sources that saw one fall time it a little differently."""
        return self.filter(kind=Kind.FALL, happened_at__range=(moment - _SAME_FALL, moment + _SAME_FALL))

    def open(self) -> Self:
        return self.filter(closed_at=None)

    def by_urgency(self) -> Self:
        """The most urgent first, and then the newest."""
        rank = models.Case(*(models.When(kind=kind, then=own) for kind, own in _URGENCY.items()), default=1)
        return self.order_by(rank.desc(), "-happened_at", "-pk")


class Alert(models.Model):
    """It stays open when its cause passes, so that someone still learns of it. Only `_raising` makes one."""

    patient = models.ForeignKey(User, models.CASCADE, related_name="alerts", db_index=False)
    prescription = models.ForeignKey(Prescription, models.CASCADE, related_name="alerts")  # whose rules raised it
    kind = models.CharField(max_length=16, choices=Kind)
    cause = models.CharField(max_length=200)  # tells it from the patient's others of its kind
    facts = models.JSONField(default=dict)  # what `detail` is worded from
    happened_at = models.DateTimeField()  # or began
    created_at = models.DateTimeField(default=timezone.now)
    changed_at = models.DateTimeField(default=timezone.now)
    passed_at = models.DateTimeField(null=True)  # when its cause ended
    closed_at = models.DateTimeField(null=True)
    closed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    outcome = models.CharField(max_length=16, choices=Outcome, blank=True)
    note = models.TextField(blank=True)
    repeats = models.PositiveIntegerField(default=0)
    repeat_at = models.DateTimeField(null=True)  # when a fall goes to the whole team, unless it is closed by then
    answer = models.CharField(max_length=16, choices=Answer, blank=True)  # the patient's latest
    answered_at = models.DateTimeField(null=True)

    objects = AlertQuerySet.as_manager()

    class Meta:
        constraints = (models.UniqueConstraint(fields=("patient", "kind", "cause"), name="one_alert_per_cause"),)
        indexes = (
            models.Index(fields=("patient",), condition=models.Q(closed_at=None), name="open_alerts"),
            models.Index(fields=("kind", "passed_at"), name="lasting_alerts"),
            models.Index(fields=("kind", "happened_at"), name="alerts_by_time"),
        )

    def __str__(self) -> str:
        return f"Alert {self.pk}"

    @property
    def title(self) -> str:
        return "Fall, needs help" if self.answer == Answer.NEEDS_HELP else Kind(self.kind).label

    @property
    def detail(self) -> str:
        return _wording.detail(self)

    @property
    def urgency(self) -> int:
        return _URGENCY.get(self.kind, 1)

    @property
    def closing(self) -> str:
        """Who closed it, how and when. Empty while it is open."""
        if self.closed_at is None:
            return ""
        return f"{self.outcome.capitalize()} by {self.closed_by or 'Situa'} at {_wording.when(self, self.closed_at)}."

    def acknowledge(self, by: User, note: str = "") -> bool:
        """False, and nothing is changed, if it was closed already."""
        return self._close(Outcome.ACKNOWLEDGED, by, note)

    def dismiss(self, by: User, note: str = "") -> bool:
        return self._close(Outcome.DISMISSED, by, note)

    @transaction.atomic
    def take_answer(self, answer: Answer) -> None:
        """It closes nothing: someone who has hit their head may say that all is well."""
        now, row = timezone.now(), Alert.objects.filter(pk=self.pk)
        row.update(answer=answer, answered_at=now, changed_at=now)
        if answer == Answer.NEEDS_HELP:
            self.revise(asked_for_help=True)
            row.open().update(repeat_at=now)
        self.refresh_from_db()

    @transaction.atomic
    def withdraw(self) -> None:
        """Late data has shown that there was no cause. One that a person has closed keeps their word."""
        self.revise(withdrawn=True)
        self.cause_passed()
        self._close(Outcome.WITHDRAWN, None, "")

    def cause_passed(self, at: datetime | None = None) -> None:
        now = timezone.now()
        Alert.objects.filter(pk=self.pk, passed_at=None).update(passed_at=at or now, changed_at=now)

    @transaction.atomic
    def stop_watching(self) -> None:
        """Its prescription has ended or its rule is off, so Situa will not learn when its cause passes."""
        self.revise(unwatched=True)
        self.cause_passed()

    def began_at(self, moment: datetime) -> None:
        if moment != self.happened_at:
            self.happened_at = moment
            Alert.objects.filter(pk=self.pk).update(happened_at=moment, changed_at=timezone.now())

    def revise(self, **facts: object) -> None:
        if self.facts | facts != self.facts:
            self.facts |= facts
            Alert.objects.filter(pk=self.pk).update(facts=self.facts, changed_at=timezone.now())

    def _close(self, outcome: Outcome, by: User | None, note: str) -> bool:
        now, still_open = timezone.now(), Alert.objects.filter(pk=self.pk).open()
        closed = still_open.update(
            closed_at=now, changed_at=now, closed_by=by, outcome=outcome, note=note, repeat_at=None
        )
        self.refresh_from_db()
        return bool(closed)


class Email(models.Model):
    """One message to one person. It holds no text, since every message says the same."""

    alert = models.ForeignKey(Alert, models.CASCADE, related_name="emails", db_index=False)
    to = models.ForeignKey(User, models.CASCADE, related_name="+")
    repeat = models.PositiveIntegerField(default=0)  # 0 for the first
    due_at = models.DateTimeField(null=True, default=timezone.now, db_index=True)  # None: sent, or no longer needed
    attempts = models.PositiveIntegerField(default=0)
    failed = models.BooleanField(default=False)  # the last attempt
    sent_at = models.DateTimeField(null=True)

    class Meta:
        constraints = (models.UniqueConstraint(fields=("alert", "to", "repeat"), name="one_email_per_person"),)

    def __str__(self) -> str:
        return f"Email {self.pk}"


class Checked(models.Model):
    """How far the rules have looked at a prescription."""

    prescription = models.OneToOneField(Prescription, models.CASCADE, primary_key=True, related_name="checked")
    result_id = models.BigIntegerField(default=0)
    heard_at = models.DateTimeField(null=True)  # the end of its newest window with motion
    began_at = models.DateTimeField(null=True)  # of its first window
    judged_on = models.DateField(null=True)  # the patient's day on which their goals were last looked at
    due_at = models.DateTimeField(default=timezone.now)  # of the next look
    checked_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"Checked to result {self.result_id}"
