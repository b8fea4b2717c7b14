"""What a server does every so often, unasked."""

import logging
import threading
import time
from collections.abc import Callable
from importlib import import_module

from django.apps import apps
from django.db import connection
from django.utils.module_loading import module_has_submodule

from situa._queue import resume_jobs

_log = logging.getLogger(__name__)
_RESUME_EVERY_S = 60


def chores() -> dict[Callable[[], object], float]:
    """Each app's `chores.CHORES`, with the seconds between runs. Each is safe to run in several processes at once."""
    found: dict[Callable[[], object], float] = {resume_jobs: _RESUME_EVERY_S}
    for app in apps.get_app_configs():
        if app.name.startswith("situa.") and module_has_submodule(app.module, "chores"):
            found |= import_module(f"{app.name}.chores").CHORES
    return found


def start_chores() -> None:
    resume_jobs(starting=True)
    for chore, every_s in chores().items():
        threading.Thread(target=_repeat, args=(chore, every_s), name=chore.__name__, daemon=True).start()


def _repeat(chore: Callable[[], object], every_s: float) -> None:
    while True:
        try:
            chore()
        except Exception:
            _log.exception("The chore %s failed. It will run again.", chore.__qualname__)
        finally:
            connection.close()
        time.sleep(every_s)
