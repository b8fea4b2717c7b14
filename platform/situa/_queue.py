"""Hands jobs to Celery's workers, or with no broker to threads of this process."""

import logging
import threading
from datetime import timedelta
from functools import cache, partial
from queue import SimpleQueue

from django.apps import apps
from django.conf import settings
from django.db import connection, transaction
from django.db.models.functions import Now
from django.utils.module_loading import import_string

from situa._jobs import BEAT_EVERY_S, Job, Status, running_here

_log = logging.getLogger(__name__)
_LOST_AFTER = timedelta(seconds=7 * BEAT_EVERY_S)
_in_own_queue: set[tuple[str, int]] = set()
_own_queue_lock = threading.Lock()


def enqueue(job: Job) -> None:
    """It is sent once the present transaction has committed."""
    transaction.on_commit(partial(_send, job.task, job.pk))


def resume_jobs(*, starting: bool = False) -> None:
    """Take up again what a crash, an outage or a restart interrupted. `starting`: there is no other worker."""
    queued: list[tuple[str, int]] = []
    for kind in apps.get_models():
        if issubclass(kind, Job):
            jobs = kind._default_manager
            running = jobs.filter(status=Status.RUNNING).exclude(pk__in=running_here(kind))
            lost = running if starting else running.filter(updated_at__lte=Now() - _LOST_AFTER)
            if lost.exists():  # or SQLite's write lock would be taken for nothing
                lost.update(status=Status.QUEUED)
            waiting = jobs.filter(status=Status.QUEUED).order_by("pk")
            queued += [(kind.task, pk) for pk in waiting.values_list("pk", flat=True)]
    for task, pk in _not_in_redis(queued) if queued and settings.SITUA_REDIS_URL else queued:
        _send(task, pk)


def workers_alive() -> int:
    """The Celery workers that are connected to Redis. 0 if there is no Redis, or it does not answer."""
    if not settings.SITUA_REDIS_URL:
        return 0
    from situa import _broker  # Redis's client is an extra

    return _broker.count_workers()


def _not_in_redis(jobs: list[tuple[str, int]]) -> list[tuple[str, int]]:
    from situa import _broker

    try:
        waiting = _broker.waiting()
    except _broker.RedisError:
        _log.warning("Redis does not answer. %s jobs wait for it.", len(jobs))
        return []
    return [(task, pk) for task, pk in jobs if (import_string(task).name, pk) not in waiting]


def _send(task: str, job_id: int) -> None:
    """Even the way to Redis is through a thread, so that no request waits for a Redis that is down."""
    with _own_queue_lock:
        if (task, job_id) not in _in_own_queue:
            _in_own_queue.add((task, job_id))
            _own_queue(task).put(job_id)


@cache
def _own_queue(task: str) -> SimpleQueue[int]:
    """One thread for each kind of job, so that an expert's long trial does not keep a patient waiting."""
    queue: SimpleQueue[int] = SimpleQueue()

    def work() -> None:
        while True:
            job_id = queue.get()
            _in_own_queue.discard((task, job_id))
            try:
                _hand_over(task, job_id)
            except Exception as error:
                _log.warning("A job of %s was not started (%s). It will be sent again.", task, type(error).__name__)

    threading.Thread(target=work, name=task, daemon=True).start()
    return queue


def _hand_over(task: str, job_id: int) -> None:
    if settings.SITUA_REDIS_URL:
        from situa import _broker

        _broker.send(import_string(task), job_id)
    else:
        import_string(task).apply((job_id,))  # logs a failure, and never raises
        connection.close()
