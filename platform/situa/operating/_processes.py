"""Several processes share a port, so a scrape reaches any one. Each leaves its metrics in Redis for the others."""

import json
import os
import socket
import threading
import time
from contextlib import suppress
from functools import cache
from typing import Any

from django.conf import settings
from prometheus_client import REGISTRY, Metric

from situa.operating._probing import redis_client

_EVERY_S = 5
_GONE_AFTER_S = 30
_INDEX = "situa:metrics"

Families = list[Any]  # each is a name, a description, a type and samples


@cache
def start_sharing() -> None:
    if settings.SITUA_REDIS_URL:
        threading.Thread(target=_share, name="metrics", daemon=True).start()


def others_metrics() -> dict[str, Families]:
    found, redis = {}, redis_client()
    for name in sorted(own.decode() for own in redis.smembers(_INDEX)):
        if text := redis.get(f"{_INDEX}:{name}"):
            found[name] = json.loads(text)
        else:
            redis.srem(_INDEX, name)
    return found


def with_own(others: dict[str, Families]) -> list[Metric]:
    """Every sample is labelled with its process."""
    merged: dict[str, Metric] = {}
    # What it has shared comes before what it knows, or a counter would seem to fall when another answers next.
    everyone = {_own_name(): _own_metrics()} | others
    for process, families in everyone.items():
        for name, description, kind, samples in families:
            family = merged.setdefault(name, Metric(name, description, kind))
            for sample, labels, value in samples:
                family.add_sample(sample, labels | {"process": process}, value)
    return list(merged.values())


def _own_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


def _own_metrics() -> Families:
    return [
        (own.name, own.documentation, own.type, [one[:3] for one in own.samples if one.name != f"{own.name}_created"])
        for own in REGISTRY.collect()
    ]


def _share() -> None:
    while True:
        with suppress(Exception):  # /readyz and /metrics both say when Redis is down
            redis_client().set(f"{_INDEX}:{_own_name()}", json.dumps(_own_metrics()), ex=_GONE_AFTER_S)
            redis_client().sadd(_INDEX, _own_name())
        time.sleep(_EVERY_S)
