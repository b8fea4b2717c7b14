from typing import Any

from django.db import models
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.backends.signals import connection_created
from django.dispatch import receiver
from django.utils import timezone

from situa.accounts.models import User


class Origin(models.Model):
    """This patient came from an archive."""

    portable = False

    patient = models.OneToOneField(User, models.CASCADE, primary_key=True, related_name="+")
    identity = models.CharField(max_length=64, unique=True)  # the same in every archive of one patient
    stand_ins = models.JSONField(default=list)  # the ids of the closed accounts made for the staff that it names

    def __str__(self) -> str:
        return f"Origin {self.pk}"


class Erasure(models.Model):
    """One that is not finished, so that a chore can finish it after a crash. An import holds one until it is whole."""

    patient_number = models.BigIntegerField(unique=True)  # no key: it outlives the account
    due_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Erasure {self.pk}"


class Leftover(models.Model):
    """A stored file or folder to delete. It is noted in the transaction that deletes the row that named it."""

    name = models.CharField(max_length=255)
    is_folder = models.BooleanField(default=False)
    noted_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"Leftover {self.pk}"


@receiver(connection_created)
def _overwrite_what_is_deleted(connection: BaseDatabaseWrapper, **signal: Any) -> None:
    """Whether SQLite does so by itself depends on how it was built."""
    if connection.vendor == "sqlite":
        connection.connection.execute("PRAGMA secure_delete=ON")
