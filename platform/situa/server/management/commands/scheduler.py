import signal
import time
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand
from django.db import connection

from situa._command_error import Error
from situa.server._chores import start_chores, stop_chores
from situa.server._serving import join_installation


class Command(BaseCommand):
    help = "Run the chores: alerts, emails, webhooks, totals and lost jobs. A second scheduler stands by."

    def handle(self, *args: Any, **options: Any) -> None:
        if not settings.SITUA_REDIS_URL:
            raise Error("A scheduler needs SITUA_REDIS_URL. Without it, `situa-server serve` runs the chores itself.")
        join_installation()
        connection.close()
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            start_chores(scheduler=True, on_change=self._tell)
            while True:
                time.sleep(60)
        stop_chores()

    def _tell(self, held: bool) -> None:
        self.stdout.write("This scheduler runs the chores." if held else "This scheduler stands by.")
        self.stdout.flush()
