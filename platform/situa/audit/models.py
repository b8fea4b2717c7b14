from collections.abc import Iterable
from datetime import timedelta
from typing import Any, NoReturn, Self

from django.db import models
from django.utils import timezone

from situa.accounts.models import User

# Open pages ask again every few seconds. Repeats of one view within this time are one entry.
FOLDED_WITHIN = timedelta(minutes=10)
_WHAT_CHARACTERS = 200
_SERVICE = "service"  # in place of a role
_UNCHANGING = "An entry in the audit log cannot be changed or deleted."


class Kind(models.TextChoices):
    VIEW = "view"
    EXPORT = "export"


class EntryQuerySet(models.QuerySet["Entry"]):
    def visible_to(self, user: User) -> Self:
        """Only to the patient. It tells of their own exports, and of people who have left their care team."""
        return self.filter(patient=user, patient__in=User.objects.visible_to(user))

    def update(self, **fields: Any) -> NoReturn:
        raise ValueError(_UNCHANGING)

    def delete(self) -> NoReturn:
        raise ValueError(_UNCHANGING)


class Entry(models.Model):
    """Someone saw, or took a copy of, a patient's data."""

    patient = models.ForeignKey(User, models.CASCADE, related_name="+", db_index=False)
    # The name and role are as they were then, and outlast the account.
    viewer = models.ForeignKey(User, models.DO_NOTHING, related_name="+", db_index=False, db_constraint=False)
    viewer_name = models.TextField()
    viewer_role = models.CharField(max_length=16)
    kind = models.CharField(max_length=8, choices=Kind)
    what = models.CharField(max_length=_WHAT_CHARACTERS)
    at = models.DateTimeField(default=timezone.now)

    objects = EntryQuerySet.as_manager()

    class Meta:
        indexes = (models.Index(fields=("patient", "at"), name="entries_by_time"),)

    def __str__(self) -> str:
        return f"Entry {self.pk}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise ValueError(_UNCHANGING)
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise ValueError(_UNCHANGING)

    @classmethod
    def record(cls, viewer: User, patients: Iterable[int], what: str, kind: Kind = Kind.VIEW) -> None:
        """One read, and one write if anything is new. People's own views of their data are left out."""
        what, now = what[:_WHAT_CHARACTERS], timezone.now()
        if not (ids := set(patients) - ({viewer.pk} if kind == Kind.VIEW and not viewer.service else set())):
            return
        who = {"viewer": viewer, "viewer_name": str(viewer), "viewer_role": viewer.role}
        if viewer.service:
            who |= {"viewer_name": f"{viewer.service.name}, set up by {viewer}", "viewer_role": _SERVICE}
        due = User.objects.get_queryset().patients().filter(pk__in=ids)
        if kind == Kind.VIEW:
            same = cls.objects.filter(what=what, kind=kind, at__gt=now - FOLDED_WITHIN, **who)
            due = due.exclude(models.Exists(same.filter(patient=models.OuterRef("pk"))))
        Entry.objects.bulk_create(
            Entry(patient_id=pk, kind=kind, what=what, at=now, **who) for pk in due.values_list("pk", flat=True)
        )
