from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand
from django.db import connection

from situa._command_error import Error
from situa.accounts.models import User
from situa.scenarios.models import Scenario
from situa.server._addresses import LOOPBACK
from situa.server._demo_folder import refuse_demo_data
from situa.server._lan import Lan, add_lan_option
from situa.server._listening import address, listen
from situa.server._processes import serve_in_processes
from situa.server._serving import DEFAULT_PORT, join_installation, own_turn, port_number, serve

_MOST_PROCESSES = 64  # more is a slip of the finger, and would take all the memory


class Command(BaseCommand):
    help = "Bring the database up to date, then serve the pages, the REST routes and the sockets."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=port_number, default=DEFAULT_PORT, metavar="N")
        where = parser.add_mutually_exclusive_group()
        where.add_argument("--host", default=LOOPBACK, help="The address to listen on. By default, this machine only.")
        add_lan_option(where.add_argument)
        parser.add_argument("--processes", type=int, default=1, metavar="N", help="Web processes. Several need Redis.")
        parser.add_argument(
            "--new-access-point-key", action="store_true", help="Accept this key in place of one that is lost."
        )

    def handle(self, *args: Any, **options: Any) -> None:
        processes = options["processes"]
        if not 1 <= processes <= _MOST_PROCESSES:
            raise Error(f"--processes must be from 1 to {_MOST_PROCESSES}. One for each core is enough.")
        if processes > 1 and not settings.SITUA_REDIS_URL:
            raise Error("Several processes need SITUA_REDIS_URL, or none would see another's streams.")
        if processes > 1 and options["lan"]:
            raise Error("--lan runs one process. For several, put a TLS proxy in front instead.")
        refuse_demo_data()
        join_installation(new_key=options["new_access_point_key"])
        with own_turn():
            Scenario.publish_examples()
        listener = listen(options["host"], [options["port"]])
        lan = Lan(listener, options["lan"]) if options["lan"] else None
        self.stdout.write(f"Situa is at {address(listener)}/ and keeps its data in {settings.SITUA_DATA_DIR}")
        if not User.objects.exists():
            self.stdout.write("There are no accounts yet. Add one: situa-server adduser NAME --role expert")
        if not listener.getsockname()[0].startswith(("127.", "::1")):
            self.stderr.write("Warning: this is plain HTTP. Put a TLS proxy in front, and set SITUA_ALLOWED_HOSTS.")
        if lan:
            self.stdout.write(lan.steps())
        self.stdout.flush()
        connection.close()
        if processes > 1:
            serve_in_processes(listener, processes)
        else:
            serve(listener, lan)
