from datetime import timedelta
from typing import Self

from django.db import models
from django.utils import timezone

from situa.accounts.models import User

KEY_CHARACTERS = 255
# Long enough for a device that was out of reach all night.
KEPT_FOR = timedelta(days=1)
# A request at work shows a sign of life every few seconds. After this long without one, its process has died.
ABANDONED_AFTER = timedelta(seconds=45)


class AttemptQuerySet(models.QuerySet["Attempt"]):
    def lapsed(self) -> Self:
        now = timezone.now()
        return self.filter(
            models.Q(made_at__lt=now - KEPT_FOR) | models.Q(status=None, alive_at__lt=now - ABANDONED_AFTER)
        )


class Attempt(models.Model):
    """A request that came with a key. It has no status until it has succeeded; one that fails is deleted."""

    sender = models.ForeignKey(User, models.CASCADE, related_name="+")
    # Whom the answer concerns: it is erased with them, and repeated only to someone who may still see them.
    patient = models.ForeignKey(User, models.CASCADE, related_name="+", null=True)
    key = models.CharField(max_length=64, unique=True, help_text="A hash of the key and of who sent it.")
    fingerprint = models.CharField(max_length=64)
    made_at = models.DateTimeField(default=timezone.now, db_index=True)
    alive_at = models.DateTimeField(default=timezone.now)
    status = models.PositiveSmallIntegerField(null=True)
    answer = models.TextField(help_text="JSON, as text, since JSONB would reorder it.")
    location = models.TextField()

    objects = AttemptQuerySet.as_manager()
    portable = False

    def __str__(self) -> str:
        return f"Attempt {self.pk}"

    @classmethod
    def forget_lapsed(cls) -> None:
        cls.objects.lapsed().delete()
