"""Background work. A job is a row, so it outlives a crash. It is claimed by a conditional update, so it runs once."""

import logging
import time
from collections.abc import Callable
from typing import Any, ClassVar, Self

from django.db import models
from django.utils import timezone

from situa_sensors import InputError
from situa_sensors.formats._text import Progress

_log = logging.getLogger(__name__)
# A job that keeps killing its process must not do so for ever.
_MAX_ATTEMPTS = 3
_PROGRESS_EVERY_S = 0.5


class Status(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"


class Job(models.Model):
    task: ClassVar[str]  # the dotted path of the Celery task that takes a job's id and calls `perform`

    status = models.CharField(max_length=16, choices=Status, default=Status.QUEUED)
    progress = models.FloatField(default=0)
    attempts = models.PositiveIntegerField(default=0)
    error = models.TextField(blank=True)
    created_at = models.DateTimeField(default=timezone.now)
    updated_at = models.DateTimeField(default=timezone.now)

    class Meta:
        abstract = True

    @classmethod
    def perform(cls, pk: int, work: Callable[[Self, Progress], None]) -> Self | None:
        """Claim the job and do `work`, which ends by storing its outcome. None unless this call saw it through."""
        job = cls.claim(pk)
        if job is None:
            return None
        if job.attempts > _MAX_ATTEMPTS:
            job.fail(f"The work was interrupted {_MAX_ATTEMPTS} times. Send the files again, or fewer of them.")
            return None
        noted_at = time.monotonic()

        def note(progress: float) -> None:
            nonlocal noted_at
            if time.monotonic() - noted_at > _PROGRESS_EVERY_S:
                noted_at = time.monotonic()
                job._change(progress=progress)

        try:
            work(job, note)
        except InputError as error:
            job.fail(str(error))
        except Exception:
            _log.exception("%s failed", job)
            job.fail("The server met a fault of its own. Its log says more.")
        else:
            return job
        return None

    @classmethod
    def claim(cls, pk: int) -> Self | None:
        queued = cls._default_manager.filter(pk=pk, status=Status.QUEUED)
        won = queued.update(status=Status.RUNNING, attempts=models.F("attempts") + 1, updated_at=timezone.now())
        return cls._default_manager.filter(pk=pk).first() if won else None

    def fail(self, error: str) -> None:
        self._change(status=Status.FAILED, error=error)

    def _change(self, **fields: Any) -> bool:
        """False if the job has since been handed to another attempt, or deleted."""
        own = type(self)._default_manager.filter(pk=self.pk, status=Status.RUNNING, attempts=self.attempts)
        return bool(own.update(**fields, updated_at=timezone.now()))
