"""What Redis knows of the jobs that wait and the workers that live."""

import json
import os
import socket
from contextlib import suppress
from functools import cache
from typing import Any

from django.conf import settings
from redis import Redis, RedisError

from situa._celery import app

_TIMEOUT_S = 2
_WORKER = "situa:worker:"
_WORKER_SILENT_S = 15  # Celery beats every 2 s


def send(task: Any, job_id: int) -> None:
    task.apply_async((job_id,), headers={"job": [task.name, job_id]}, argsrepr="(…)", retry=False)


def waiting() -> set[tuple[str, int]]:
    """The task's name and the job's id, of each message that no worker has taken."""
    messages = _redis().lrange(app.conf.task_default_queue, 0, -1)
    return {tuple(job) for message in messages if (job := json.loads(message)["headers"].get("job"))}


def note_worker(**_: Any) -> None:
    with suppress(RedisError):
        _redis().set(_own_key(), 1, ex=_WORKER_SILENT_S)


def forget_worker(**_: Any) -> None:
    with suppress(RedisError):
        _redis().delete(_own_key())


def count_workers() -> int:
    with suppress(RedisError):
        return len(set(_redis().scan_iter(f"{_WORKER}*", count=10_000)))
    return 0


def _own_key() -> str:
    return f"{_WORKER}{socket.gethostname()}:{os.getpid()}"


@cache
def _redis() -> Any:
    return Redis.from_url(settings.SITUA_REDIS_URL, socket_timeout=_TIMEOUT_S, socket_connect_timeout=_TIMEOUT_S)
