"""Background work. A job is a row, so it outlives a crash. It is claimed by a conditional update, so it runs once."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, ClassVar, Self

from django.db import Error, connection, models
from django.db.models.functions import Now
from django.utils import timezone

from situa._outages import is_outage
from situa_sensors import InputError
from situa_sensors.formats._text import Progress

_log = logging.getLogger(__name__)
# A job that keeps killing its process must not do so for ever.
_MAX_ATTEMPTS = 3
# With the pauses between them, some ten minutes. While the database itself is away, no attempt is used up.
_MAX_ATTEMPTS_IN_OUTAGE = 20
_LONGEST_PAUSE_S = 30
_PROGRESS_EVERY_S = 0.5
BEAT_EVERY_S = 3
_WAITING = "The server's database or storage is full or out of reach. It will try again by itself."
_GAVE_UP = "The server's database or storage stayed full or out of reach. Nothing is wrong with the files: try later."
_running: list["Job"] = []  # in this process


class _Superseded(Exception):
    """The job has been handed to another attempt, or deleted."""


def running_here(kind: type["Job"]) -> list[int]:
    return [job.pk for job in _running.copy() if isinstance(job, kind)]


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
        if job.error == _WAITING and job.attempts > _MAX_ATTEMPTS_IN_OUTAGE:
            job.fail(_GAVE_UP)
            return None
        if job.error != _WAITING and job.attempts > _MAX_ATTEMPTS:
            job.fail(f"The work was interrupted {_MAX_ATTEMPTS} times. Send the files again, or fewer of them.")
            return None
        noted_at = time.monotonic()

        def note(progress: float) -> None:
            nonlocal noted_at
            if time.monotonic() - noted_at > _PROGRESS_EVERY_S:
                noted_at = time.monotonic()
                if not job._change(progress=progress):
                    raise _Superseded

        with job._beating():
            try:
                work(job, note)
            except _Superseded:
                return None
            except Exception as error:
                job._stopped_by(error)
                return None
        return job

    @classmethod
    def claim(cls, pk: int) -> Self | None:
        queued = cls._default_manager.filter(pk=pk, status=Status.QUEUED)
        won = queued.update(status=Status.RUNNING, attempts=models.F("attempts") + 1, updated_at=Now())
        return cls._default_manager.filter(pk=pk).first() if won else None

    def fail(self, error: str) -> None:
        self._change(status=Status.FAILED, error=error)

    def _stopped_by(self, error: Exception) -> None:
        # If even this cannot be stored, the heartbeat ends, and so the job is taken up again.
        with suppress(Error):
            if is_outage(error):
                _log.warning("%s met an outage (%s). It will be tried again.", self, type(error).__name__)
                if not connection.in_atomic_block:
                    connection.close()
                time.sleep(min(2 ** (self.attempts - 1), _LONGEST_PAUSE_S))
                self._change(status=Status.QUEUED, error=_WAITING)
            elif isinstance(error, InputError):
                self.fail(str(error))
            else:
                _log.error("%s failed", self, exc_info=error)
                self.fail("The server met a fault of its own. Its log says more.")

    @contextmanager
    def _beating(self) -> Iterator[None]:
        """From a thread, for some steps of the work note no progress for minutes."""
        ended = threading.Event()

        def beat() -> None:
            while not ended.wait(BEAT_EVERY_S):
                with suppress(Error):
                    self._change()
                with suppress(Error):
                    connection.close()

        threading.Thread(target=beat, name="heartbeat", daemon=True).start()
        _running.append(self)
        try:
            yield
        finally:
            _running.remove(self)
            ended.set()

    def _change(self, **fields: Any) -> bool:
        """False if the job has since been handed to another attempt, or deleted."""
        own = type(self)._default_manager.filter(pk=self.pk, status=Status.RUNNING, attempts=self.attempts)
        if fields.get("status") == Status.DONE:
            fields["error"] = ""  # of an outage on the way
        return bool(own.update(**fields, updated_at=Now()))  # the database's clock is the one that all workers share
