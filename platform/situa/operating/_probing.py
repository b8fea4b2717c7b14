"""Asks the database and Redis, which may never answer, without waiting for ever."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import cache
from typing import Any, TypeVar

from django.conf import settings
from django.db import connection, connections
from django.db.migrations.executor import MigrationExecutor

_Answer = TypeVar("_Answer")
_REDIS_TIMEOUT_S = 2
_asked: dict[Callable[[], Any], Future[Any]] = {}
_guard = threading.Lock()


def begun(question: Callable[[], _Answer]) -> Future[_Answer]:
    """Ask in a thread. While it is unanswered, those who ask the same share it, so that threads do not pile up."""
    with _guard:
        if question not in _asked or _asked[question].done():
            _asked[question] = Future()
            threading.Thread(target=_answer, args=(question, _asked[question]), name="probe", daemon=True).start()
        return _asked[question]


def _answer(question: Callable[[], _Answer], future: Future[_Answer]) -> None:
    try:
        try:
            answer = question()
        finally:
            connections.close_all()
    except Exception as error:
        future.set_exception(error)
    else:
        future.set_result(answer)


def pending_migrations() -> int:
    executor = MigrationExecutor(connection)
    return len(executor.migration_plan(executor.loader.graph.leaf_nodes()))


@cache
def redis_client() -> Any:
    from redis import Redis  # only the `scale` extra installs it
    from redis.backoff import NoBackoff
    from redis.retry import Retry

    timeouts = {"socket_timeout": _REDIS_TIMEOUT_S, "socket_connect_timeout": _REDIS_TIMEOUT_S}
    return Redis.from_url(settings.SITUA_REDIS_URL, retry=Retry(NoBackoff(), 1), **timeouts)


def ping_redis() -> None:
    redis_client().ping()
