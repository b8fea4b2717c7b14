from typing import Any, Self

from django.db import models
from django.dispatch import receiver
from django.utils import timezone

from situa.accounts.models import User
from situa.totals._days import past_changed

MAX_NOTE_CHARACTERS = 4000


class NoteQuerySet(models.QuerySet["Note"]):
    def visible_to(self, user: User) -> Self:
        notes = self.filter(patient__in=User.objects.visible_to(user))
        return notes.filter(shared=True) if user.is_patient else notes


class Note(models.Model):
    """What someone wrote about one of a patient's days."""

    patient = models.ForeignKey(User, models.CASCADE, related_name="notes", db_index=False)
    date = models.DateField()  # the patient's
    text = models.TextField(max_length=MAX_NOTE_CHARACTERS)
    shared = models.BooleanField(default=False)  # the patient reads it too
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    changed_at = models.DateTimeField(null=True)

    objects = NoteQuerySet.as_manager()

    class Meta:
        indexes = (models.Index(fields=("patient", "date"), name="notes_by_day"),)

    def __str__(self) -> str:
        return f"Note {self.pk}"


class Course(models.Model):
    """The verdict of a patient's trends, kept for the caseload. It rests on finished days alone."""

    portable = False

    patient = models.OneToOneField(User, models.CASCADE, primary_key=True, related_name="course")
    word = models.CharField(max_length=16, blank=True)
    holds_until = models.DateTimeField()  # their midnight, or the moment when a finished day changed

    def __str__(self) -> str:
        return f"Course of user {self.pk}"


@receiver(past_changed)
def _judge_again(patient: User, **signal: Any) -> None:
    Course.objects.filter(patient=patient).update(holds_until=timezone.now())
