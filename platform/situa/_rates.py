"""How much one caller may ask for: token buckets in this process, and a bound on jobs that wait."""

import math
import re
import threading
from time import monotonic
from typing import Any

from django.conf import settings
from rest_framework import exceptions
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from situa._callers import Caller
from situa._jobs import Status
from situa.accounts.models import signed_in
from situa.intake.models import RecordingJob
from situa.scenarios.models import Prescription
from situa.training.models import TrainingJob
from situa.trials.models import Suggestion, Trial

_MINUTE_S = 60
# Beyond these, the bucket that was used longest ago is forgotten.
_MOST_BUCKETS = 100_000
_STARTS_JOB = re.compile(r"/(training|recordings|trials|suggestions)/$")
_JOB_WAIT_S = 30

_buckets: dict[tuple[str, int | str], tuple[float, float]] = {}  # what is left, and when that was
_lock = threading.Lock()


class TooMany(exceptions.APIException):
    status_code = 429

    def __init__(self, problem: str, wait_s: int) -> None:
        super().__init__(f"{problem} Try again in {wait_s} s.")
        self.wait = wait_s  # for the Retry-After header


def spend(kind: str, caller: Caller) -> None:
    """Raises TooMany if the caller has none of `kind` left. A whole minute's worth may be spent at once."""
    if not (per_minute := settings.SITUA_LIMITS[kind] * caller.shares):
        return
    with _lock:
        now = monotonic()
        left, then = _buckets.pop((kind, caller.key), (per_minute, now))
        left = min(per_minute, left + (now - then) * per_minute / _MINUTE_S)
        _buckets[kind, caller.key] = left - 1 if left >= 1 else left, now
        if len(_buckets) > _MOST_BUCKETS:
            del _buckets[next(iter(_buckets))]
    if left < 1:
        wait_s = math.ceil((1 - left) * _MINUTE_S / per_minute)
        raise TooMany(f"That is over the limit of {per_minute:,} {kind} a minute.", wait_s)


class WaitingJobs(BaseThrottle):
    """Counted in the database, so it holds across processes."""

    def allow_request(self, request: Request, view: Any) -> bool:
        most = settings.SITUA_LIMITS["jobs"]
        if not (most and request.method == "POST" and _STARTS_JOB.search(request.path)):
            return True
        user = signed_in(request)
        if "prescription" in view.kwargs:
            patient = Prescription.objects.visible_to(user).filter(pk=view.kwargs["prescription"]).values("patient")
            jobs: list[Any] = [
                kind.objects.filter(prescription__patient__in=patient) for kind in (TrainingJob, RecordingJob)
            ]
        else:
            jobs = [kind.objects.filter(started_by=user) for kind in (Trial, Suggestion)]
        if sum(own.filter(status=Status.QUEUED).count() for own in jobs) >= most:
            raise TooMany(f"{most:,} jobs are already waiting, which is the limit.", _JOB_WAIT_S)
        return True
