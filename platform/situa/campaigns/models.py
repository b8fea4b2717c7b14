import csv
import io
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import Any, Self
from uuid import UUID, uuid4

from django.db import models, transaction
from django.utils import timezone

from situa.accounts.models import User
from situa.scenarios.models import Prescription


class SessionQuerySet(models.QuerySet["Session"]):
    def visible_to(self, user: User) -> Self:
        return self.filter(prescription__in=Prescription.objects.visible_to(user))


class Session(models.Model):
    """One sitting of labelling. Its times, and its marks', are by the phone's clock."""

    prescription = models.ForeignKey(Prescription, models.CASCADE, related_name="sessions")
    key = models.UUIDField(default=uuid4)  # the phone chooses it, so that it can start a session offline
    revision = models.PositiveIntegerField(default=1)  # the phone counts its changes
    started_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    started_at = models.DateTimeField(default=timezone.now)
    ended_at = models.DateTimeField(null=True)

    objects = SessionQuerySet.as_manager()

    class Meta:
        constraints = (models.UniqueConstraint(fields=("prescription", "key"), name="one_session_per_key"),)

    def __str__(self) -> str:
        return f"Labelling session {self.pk}"

    @classmethod
    @transaction.atomic
    def keep(
        cls,
        prescription: Prescription,
        by: User,
        key: UUID,
        revision: int,
        started_at: datetime,
        ended_at: datetime | None = None,
        marks: Sequence[Mapping[str, Any]] = (),
    ) -> "Session":
        """Store the whole of it. A repeat, or an earlier revision that arrives late, changes nothing."""
        Prescription.objects.select_for_update().get(pk=prescription.pk)
        if stored := cls.objects.filter(prescription=prescription, key=key, revision__gte=revision).first():
            return stored
        fields = {"revision": revision, "started_by": by, "started_at": started_at, "ended_at": ended_at}
        session, _ = cls.objects.update_or_create(prescription=prescription, key=key, defaults=fields)
        session.marks.all().delete()
        Mark.objects.bulk_create(Mark(session=session, **{**own, "end": own.get("end") or ended_at}) for own in marks)
        return session

    def marks_text(self, cell: Callable[[str], str] = str) -> str:
        """The labels CSV. A mark that is still open is left out. `cell` writes each name."""
        text = io.StringIO()
        rows = csv.writer(text, lineterminator="\n")
        rows.writerow(("start", "end", "kind", "label"))
        rows.writerows(
            (own.start.isoformat(), own.end.isoformat(), own.kind, cell(own.name))
            for own in self.marks.all()
            if own.end
        )
        return text.getvalue()


class Mark(models.Model):
    """A stretch of one activity, one context, or shaking the sensors together."""

    class Kind(models.TextChoices):
        ACTIVITY = "activity"
        CONTEXT = "context"
        SYNC = "sync"

    session = models.ForeignKey(Session, models.CASCADE, related_name="marks")
    kind = models.CharField(max_length=8, choices=Kind)
    name = models.CharField(max_length=100, blank=True)  # a sync has none
    start = models.DateTimeField()
    end = models.DateTimeField(null=True)  # None while it runs

    class Meta:
        ordering = ("start", "pk")

    def __str__(self) -> str:
        return f"{self.kind} {self.name}".strip()
