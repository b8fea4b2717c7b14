"""Metrics for Prometheus. No label names a person."""

import shutil
import time
from collections.abc import Iterable
from concurrent.futures import Future
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.crypto import constant_time_compare
from django.views.decorators.http import require_safe
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from situa._jobs import Status
from situa._queue import workers_alive
from situa.accounts.models import Token
from situa.operating import _backlog
from situa.operating._backing_up import last_backup
from situa.operating._probing import begun
from situa.operating._processes import others_metrics, with_own
from situa.server._chores import last_beat

_PATIENCE_S = 5  # half of what Prometheus waits by default


class _Collected(list[Metric], Collector):
    def collect(self) -> Iterable[Metric]:
        return self


@require_safe
def metrics(request: HttpRequest) -> HttpResponse:
    if refusal := _refusal(request.headers.get("Authorization", "")):
        return refusal
    deadline, found = time.monotonic() + _PATIENCE_S, _Collected()

    def answer(future: Future[Any]) -> Any:
        try:
            return future.result(max(0, deadline - time.monotonic()))
        except Exception:  # the rest matters most when one part is down
            return None

    database, others = begun(_from_database), None
    if settings.SITUA_REDIS_URL:
        workers, others = begun(workers_alive), answer(begun(others_metrics))
        found.append(GaugeMetricFamily("situa_redis_up", "Whether Redis answers.", others is not None))
        found.append(GaugeMetricFamily("situa_workers", "Workers that are alive.", answer(workers) or 0))
    found += (stored := answer(database)) or []
    found.append(GaugeMetricFamily("situa_database_up", "Whether the database answers.", stored is not None))
    free = shutil.disk_usage(settings.SITUA_DATA_DIR).free
    found.append(GaugeMetricFamily("situa_disk_free_bytes", "Room in the data folder.", free))
    found.append(_moment("situa_last_backup", "When the last backup was begun.", last_backup()))
    found += with_own(others or {})
    return HttpResponse(generate_latest(found), content_type=CONTENT_TYPE_PLAIN_0_0_4)


def _refusal(header: str) -> HttpResponse | None:
    scheme, _, secret = header.partition(" ")
    wanted = settings.SITUA_METRICS_TOKEN
    if wanted and scheme.lower() == "bearer" and constant_time_compare(secret.strip(), wanted):
        return None
    token = Token.from_header(header) if header else None
    if token and token.user.is_superuser and not token.user.service:
        return None
    detail = {"detail": "Send SITUA_METRICS_TOKEN, or an administrator's token, as `Authorization: Bearer …`."}
    return JsonResponse(detail, status=403 if token else 401, headers={"WWW-Authenticate": "Bearer"})


def _from_database() -> list[Metric]:
    jobs = GaugeMetricFamily("situa_jobs", "Background jobs.", labels=["kind", "status"])
    job_age = GaugeMetricFamily(
        "situa_job_oldest_seconds", "The longest that a job has shown no progress.", labels=["kind", "status"]
    )
    for labels, pile in _backlog.jobs().items():
        jobs.add_metric(labels, pile.size)
        if labels[1] in (Status.QUEUED, Status.RUNNING):
            job_age.add_metric(labels, pile.oldest_s)
    waiting = GaugeMetricFamily("situa_outbox_waiting", "Messages not yet sent.", labels=["outbox"])
    wait = GaugeMetricFamily("situa_outbox_oldest_seconds", "The age of the oldest unsent message.", labels=["outbox"])
    for name, pile in _backlog.outboxes().items():
        waiting.add_metric([name], pile.size)
        wait.add_metric([name], pile.oldest_s)
    return [jobs, job_age, waiting, wait, _moment("situa_chores_beat", "When the chores last ran.", last_beat())]


def _moment(name: str, description: str, moment: Any) -> Metric:
    return GaugeMetricFamily(f"{name}_timestamp_seconds", description, moment.timestamp() if moment else 0)
