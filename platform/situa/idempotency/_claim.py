"""Holds a key while its request runs. The row is the lock, so it holds across processes."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import DatabaseError, connection
from django.utils import timezone

from situa.idempotency.models import ABANDONED_AFTER, Attempt

_log = logging.getLogger(__name__)
# Often enough that one sign may wait out SQLite's whole 30 s for the lock.
_SIGN_OF_LIFE_EVERY_S = ABANDONED_AFTER.total_seconds() / 5


@contextmanager
def held(attempt: Attempt) -> Iterator[None]:
    """Frees the key again unless an answer has been stored meanwhile."""
    ended = threading.Event()
    threading.Thread(target=_keep_alive, args=(attempt.pk, ended), name="idempotency", daemon=True).start()
    try:
        yield
    finally:
        ended.set()
        Attempt.objects.filter(pk=attempt.pk, status=None).delete()


def _keep_alive(pk: int, ended: threading.Event) -> None:
    while not ended.wait(_SIGN_OF_LIFE_EVERY_S):
        try:
            Attempt.objects.filter(pk=pk).update(alive_at=timezone.now())
        except DatabaseError:
            _log.warning("Could not renew the claim on an idempotency key")
        finally:
            connection.close()
