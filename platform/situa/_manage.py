"""The `situa-server` command."""

import os
import shutil
import sys
from importlib.metadata import version
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line, get_commands
from django.db import OperationalError

from situa._data_folder import claim_demo_folder
from situa._outages import StorageUnavailable

_BAD_INPUT = 2
_NOT_FOR_THE_DEMO = (
    *("SITUA_DATABASE_URL", "SITUA_REDIS_URL", "SITUA_STORAGE_URL"),
    *("SITUA_SECRET_KEY", "SITUA_SECRET_KEY_FILE", "SITUA_ACCESS_POINT_KEY", "SITUA_ACCESS_POINT_KEY_FILE"),
)
_HELP = """Usage: situa-server COMMAND [OPTIONS]

  demo      Run Situa with example scenarios and simulated patients
  serve     Bring the database up to date, then serve
  adduser   Create an expert, a clinician or a patient
  doctor    Check the set-up, and say what to fix
  backup    Write everything to one file, even while serving
  restore   Fill an empty installation from a backup
  removetotp
            Take away a second factor that was lost

  worker    Run a Celery worker, when SITUA_REDIS_URL is set
  scheduler Run the chores, when SITUA_REDIS_URL is set
  movedata  Move an embedded installation to PostgreSQL

  exportpatient, importpatient, erasepatient, researchexport
            Move or erase a patient's data

`situa-server COMMAND --help` lists a command's options.
`situa-server help` lists Django's own commands too, such as changepassword and createsuperuser."""


def main() -> None:
    command = sys.argv[1] if len(sys.argv) > 1 else "--help"
    if command in ("--help", "-h", "--version"):
        print(version("situa") if command == "--version" else _HELP)
        return
    os.environ["DJANGO_SETTINGS_MODULE"] = "situa.settings"
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # their idle threads spin, on a core that sockets need
        os.environ.setdefault(variable, "1")
    try:
        if command == "demo":  # its accounts and simulated data must never meet real patients'
            os.environ["SITUA_DATA_DIR"] = str(claim_demo_folder())
            clients = Path(os.environ["SITUA_DATA_DIR"], "clients")  # the simulated patients' spools and caches
            shutil.rmtree(clients, ignore_errors=True)
            os.environ["SITUA_CONFIG_DIR"] = str(clients)
            os.environ.update(dict.fromkeys(_NOT_FOR_THE_DEMO, ""))
        if command not in ("serve", "scheduler"):  # the others have few threads, and a pool does not survive a fork
            os.environ["SITUA_DATABASE_CONNECTIONS"] = "0"
        import django

        django.setup()
        if command != "help" and command not in get_commands():
            raise ImproperlyConfigured(f"There is no command {command!r}.\n\n{_HELP}")
        execute_from_command_line(["situa-server", *sys.argv[1:]])
    except (ImproperlyConfigured, StorageUnavailable) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(_BAD_INPUT)
    except OperationalError as error:
        print(
            f"Error: the database cannot be used: {error}\nCheck SITUA_DATABASE_URL and SITUA_DATA_DIR.",
            file=sys.stderr,
        )
        sys.exit(_BAD_INPUT)
