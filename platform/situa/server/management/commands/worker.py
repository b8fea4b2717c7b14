import logging
import os
from argparse import ArgumentParser
from typing import Any

from celery import signals
from django.conf import settings
from django.core.management import BaseCommand
from django.db import connection

from situa._celery import app
from situa._command_error import Error
from situa.server._serving import join_installation

_log = logging.getLogger(__name__)
_NICENESS = 10  # on a machine that also serves streams, they go first


class Command(BaseCommand):
    help = "Run a Celery worker, which trains models."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--concurrency", type=int, default=1, metavar="N", help="Jobs to run at once.")

    def handle(self, *args: Any, **options: Any) -> None:
        if not settings.SITUA_REDIS_URL:
            raise Error("A worker needs SITUA_REDIS_URL. Without it, `situa-server serve` trains models by itself.")
        from situa._broker import forget_worker, note_worker  # Redis's client is an extra

        join_installation()
        connection.close()
        if hasattr(os, "nice"):
            os.nice(_NICENESS)
        signals.heartbeat_sent.connect(note_worker)
        signals.worker_shutdown.connect(forget_worker)
        signals.worker_ready.connect(_tell_ready)
        signals.task_postrun.connect(_tell_ended)
        signals.setup_logging.connect(_keep_logging)
        concurrency = f"--concurrency={max(1, options['concurrency'])}"
        app.worker_main(["--quiet", "worker", concurrency, "--without-gossip", "--without-mingle"])


def _keep_logging(**_: Any) -> None:
    """With a receiver, Celery leaves the server's own handlers in place."""
    _log.setLevel(logging.INFO)


def _tell_ready(**_: Any) -> None:
    _log.info("The worker is ready.")


def _tell_ended(task: Any, **_: Any) -> None:
    _log.info("Task %s ended.", task.name)
