import os
import secrets
import threading
import webbrowser
from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand

from situa.server._addresses import LOOPBACK
from situa.server._demo import Demo
from situa.server._demo_folder import require_demo_folder
from situa.server._lan import Lan, add_lan_option
from situa.server._listening import address, listen
from situa.server._serving import DEFAULT_PORT, migrate, port_number, serve

_PORTS_TRIED = 20
_READY = """
Situa is ready at {url}/

  Sign in as   to see
  clinician    their four patients     {url}/care/
  patient      their phone and day     {url}/app/
  expert       scenarios and people    {url}/admin/

  Password: {password}

The four patients are simulated. Their past week fills in over the next few minutes.
Press Ctrl+C to stop."""
_PHONE = "The code signs in a new patient once, to train with that phone. After that, sign in as `phone`."


class Command(BaseCommand):
    help = "Run Situa with the example scenarios and simulated patients, in a database of its own."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--port", type=port_number, metavar="N", help=f"By default, the first free from {DEFAULT_PORT}."
        )
        parser.add_argument("--no-browser", action="store_true", help="Do not open a browser.")
        add_lan_option(parser.add_argument)

    def handle(self, *args: Any, **options: Any) -> None:
        require_demo_folder()
        port = options["port"]
        listener = listen(LOOPBACK, range(DEFAULT_PORT, DEFAULT_PORT + _PORTS_TRIED) if port is None else [port])
        url, password = address(listener), os.environ.get("SITUA_DEMO_PASSWORD") or secrets.token_hex(5)
        lan = Lan(listener, options["lan"]) if options["lan"] else None
        self.stderr.write("Setting up the demo and training its simulated patients…", style_func=str)
        migrate()
        demo = Demo(url, password)
        demo.prepare()
        phone = f"\n{lan.steps(demo.invite_phone())}\n{_PHONE}" if lan else ""

        def ready() -> None:
            print(_READY.format(url=url, password=password) + phone, flush=True)
            if not options["no_browser"]:  # some browsers keep the caller waiting until they close
                threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()

        threading.Thread(target=demo.stream, args=(ready,), name="demo", daemon=True).start()
        serve(listener, lan, on_stop=demo.stopping.set)
