"""Whether this process should be sent traffic."""

import shutil
import time
from functools import cache

from django.conf import settings
from django.db import connection
from django.http import HttpRequest, JsonResponse
from django.views.decorators.http import require_safe

from situa.operating._probing import begun, pending_migrations, ping_redis

_PATIENCE_S = 3
LEAST_FREE_BYTES = 100 * 2**20  # a few minutes of a full server's results


class _Behind(Exception):
    """The database lacks migrations."""


@require_safe
def readyz(request: HttpRequest) -> JsonResponse:
    """Only the database decides. Without Redis windows are still stored, and with a full disk pages are still read.

    Every process would fail together, so taking them out of service would turn a part outage into a whole one.
    """
    asked = {"database": begun(_database), "disk": begun(_disk)}
    if settings.SITUA_REDIS_URL:
        asked["redis"] = begun(_redis)
    checks, deadline = {}, time.monotonic() + _PATIENCE_S
    for name, future in asked.items():
        try:
            checks[name] = future.result(max(0, deadline - time.monotonic()))
        except TimeoutError:
            checks[name] = "no answer"
        except Exception:
            checks[name] = "failing"
    ready = checks["database"] == "ok"
    status = "unavailable" if not ready else "ok" if set(checks.values()) == {"ok"} else "degraded"
    return JsonResponse({"status": status, "checks": checks}, status=200 if ready else 503)


def _database() -> str:
    with connection.cursor() as cursor:
        cursor.execute("SELECT count(*) FROM django_migrations")
    try:
        _require_migrated()
    except _Behind:
        return "migrations pending"
    return "ok"


@cache  # which remembers only success
def _require_migrated() -> None:
    if pending_migrations():
        raise _Behind


def _disk() -> str:
    return "ok" if shutil.disk_usage(settings.SITUA_DATA_DIR).free >= LEAST_FREE_BYTES else "nearly full"


def _redis() -> str:
    ping_redis()
    return "ok"
