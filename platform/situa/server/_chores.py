"""What a server does every so often, unasked, and which of its processes does it."""

import logging
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from importlib import import_module

from django.apps import apps
from django.conf import settings
from django.db import Error, connection
from django.utils.module_loading import module_has_submodule

from situa._outages import is_outage
from situa._queue import resume_jobs
from situa.server.models import Lease

_log = logging.getLogger(__name__)
_RESUME_EVERY_S = 5
_RENEW_EVERY_S = 3
_AFTER_OUTAGE_S = 15  # at most, so that an hourly chore does not lose its hour
_GIVE_UP_WITHIN_S = 2  # or else the lease lapses by itself
_held, _stopping, _stopped = threading.Event(), threading.Event(), threading.Event()


def chores() -> dict[Callable[[], object], float]:
    """Each app's `chores.CHORES`, with the seconds between runs. Each is safe to run in several processes at once."""
    found: dict[Callable[[], object], float] = {resume_jobs: _RESUME_EVERY_S}
    for app in apps.get_app_configs():
        if app.name.startswith("situa.") and module_has_submodule(app.module, "chores"):
            found |= import_module(f"{app.name}.chores").CHORES
    return found


def last_beat() -> datetime | None:
    """When the process that runs the chores, scheduler or not, last said so. None if none does."""
    return Lease.objects.values_list("beat_at", flat=True).first()


def start_chores(*, scheduler: bool = False, on_change: Callable[[bool], None] = lambda held: None) -> None:
    """They run while this process holds the lease. `on_change` is told whether it does."""
    for chore, every_s in chores().items():
        threading.Thread(target=_repeat, args=(chore, every_s), name=chore.__name__, daemon=True).start()
    threading.Thread(target=_keep_lease, args=(scheduler, on_change), name="lease", daemon=True).start()


def stop_chores() -> None:
    """Another process can then take over at once."""
    _stopping.set()
    _stopped.wait(_GIVE_UP_WITHIN_S)


def _keep_lease(scheduler: bool, on_change: Callable[[bool], None]) -> None:
    alone = not settings.SITUA_REDIS_URL  # no other process could reach this one's sockets or queues
    name, told = uuid.uuid4().hex, None
    while not _stopping.is_set():
        held = alone or _held.is_set()  # if the database cannot say: two that run the chores do less harm than none
        with suppress(Error):
            held = Lease.take(name, scheduler=scheduler, force=alone)
        with suppress(Error):
            connection.close()
        (_held.set if held else _held.clear)()
        if held != told:
            on_change(told := held)
        _stopping.wait(_RENEW_EVERY_S)
    _held.clear()
    with suppress(Error):
        Lease.give_up(name)
    _stopped.set()


def _repeat(chore: Callable[[], object], every_s: float) -> None:
    while _held.wait():
        pause_s = every_s
        try:
            chore()
        except Exception as error:
            if is_outage(error):
                pause_s = min(every_s, _AFTER_OUTAGE_S)
                _log.warning("The chore %s met an outage (%s).", chore.__qualname__, type(error).__name__)
            else:
                _log.exception("The chore %s failed. It will run again.", chore.__qualname__)
        with suppress(Error):
            connection.close()
        time.sleep(pause_s)
