import sys
from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand

from situa._command_error import Error
from situa.ownership._commands import patients_named
from situa.ownership._erasing import erase


class Command(BaseCommand):
    help = "Erase a patient's account and all their data. This cannot be undone."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", help="The patient's username.")
        parser.add_argument("--confirm", metavar="NAME", help="The username again, in place of being asked for it.")

    def handle(self, *args: Any, **options: Any) -> None:
        (patient,) = patients_named([options["name"]])
        typed = options["confirm"]
        if typed is None and sys.stdin.isatty():
            typed = input(f"This erases {patient} for good. Type their username to confirm: ").strip()
        if typed != patient.username:
            raise Error(f"Nothing was erased. To erase them, add --confirm {patient.username}.")
        if erase(patient.pk):
            self.stdout.write(f"Erased {patient.username}.")
        else:
            self.stdout.write(
                f"Nobody can see {patient.username} any more. The server finishes the erasure as it runs."
            )
