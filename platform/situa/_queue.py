"""Hands jobs to Celery's workers, or with no broker to threads of this process."""

import logging
import threading
from datetime import timedelta
from functools import cache, partial
from queue import SimpleQueue

from django.apps import apps
from django.conf import settings
from django.db import connection, transaction
from django.utils import timezone
from django.utils.module_loading import import_string

from situa._jobs import Job, Status

_log = logging.getLogger(__name__)
# A running job notes its progress twice a second. One silent for this long has lost its worker.
_LOST_AFTER = timedelta(minutes=10)


def enqueue(job: Job) -> None:
    """It is sent once the present transaction has committed."""
    transaction.on_commit(partial(_send, job.task, job.pk))


def resume_jobs(*, starting: bool = False) -> None:
    """Take up again what a crash or a restart interrupted."""
    # With no broker this is the only worker, so whatever was running before it started is lost for certain.
    lost_after = timedelta(0) if starting and not settings.SITUA_REDIS_URL else _LOST_AFTER
    for kind in apps.get_models():
        if issubclass(kind, Job):
            jobs = kind._default_manager
            jobs.filter(status=Status.RUNNING, updated_at__lte=timezone.now() - lost_after).update(status=Status.QUEUED)
            for pk in jobs.filter(status=Status.QUEUED).order_by("pk").values_list("pk", flat=True):
                _send(kind.task, pk)


def _send(task: str, job_id: int) -> None:
    if not settings.SITUA_REDIS_URL:
        return _own_queue(task).put(job_id)
    try:
        import_string(task).delay(job_id)
    except Exception:
        _log.exception("Job %s of %s could not be sent to Redis. It will be sent again.", job_id, task)


@cache
def _own_queue(task: str) -> SimpleQueue[int]:
    """One thread for each kind of job, so that an expert's long trial does not keep a patient waiting."""
    queue: SimpleQueue[int] = SimpleQueue()

    def work() -> None:
        while True:
            import_string(task).apply((queue.get(),))  # logs a failure, and never raises
            connection.close()

    threading.Thread(target=work, name=task, daemon=True).start()
    return queue
