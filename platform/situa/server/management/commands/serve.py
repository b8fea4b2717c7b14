from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand

from situa.accounts.models import User
from situa.scenarios.models import Scenario
from situa.server._addresses import LOOPBACK
from situa.server._lan import Lan, add_lan_option
from situa.server._listening import address, listen
from situa.server._serving import DEFAULT_PORT, migrate, port_number, serve


class Command(BaseCommand):
    help = "Bring the database up to date, then serve the pages, the REST routes and the sockets."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=port_number, default=DEFAULT_PORT, metavar="N")
        where = parser.add_mutually_exclusive_group()
        where.add_argument("--host", default=LOOPBACK, help="The address to listen on. By default, this machine only.")
        add_lan_option(where.add_argument)

    def handle(self, *args: Any, **options: Any) -> None:
        migrate()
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
        serve(listener, lan)
