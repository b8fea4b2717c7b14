"""What a server does every so often, unasked."""

import logging
import threading
import time
from collections.abc import Callable

from django.db import connection

from situa._queue import resume_jobs
from situa.alerts._checking import check_rules
from situa.alerts._emailing import repeat_falls, send_emails
from situa.monitoring.models import Heard
from situa.totals._counting import catch_up_all

_log = logging.getLogger(__name__)
# Each is safe to run in several processes at once. The number is the seconds between runs.
_CHORES: dict[Callable[[], object], float] = {
    resume_jobs: 60,
    Heard.forget_old: 300,
    catch_up_all: 15,
    check_rules: 15,
    repeat_falls: 15,
    send_emails: 3,
}


def start_chores() -> None:
    resume_jobs(starting=True)
    for chore, every_s in _CHORES.items():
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
