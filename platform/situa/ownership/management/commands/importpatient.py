from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand

from situa._command_error import Error
from situa.accounts.management.commands.adduser import _care_team
from situa.accounts.models import User
from situa.ownership._importing import import_patient
from situa.server._serving import migrate
from situa_sensors import InputError


class Command(BaseCommand):
    help = "Make a patient from an archive, all or nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="The archive.")
        parser.add_argument(
            "--carer", action="append", default=[], metavar="NAME", help="A member of their care team here. Repeatable."
        )
        parser.add_argument("--username", default="", metavar="NAME", help="If theirs is taken here.")

    def handle(self, *args: Any, **options: Any) -> None:
        migrate()
        try:
            carers = _care_team(User(), options["carer"])
            with options["file"].open("rb") as file:
                patient, results, warnings = import_patient(file, carers, options["username"])
        except InputError as error:
            raise Error(f"{error}{' Use --username.' if 'is taken here' in str(error) else ''}") from None
        except OSError as error:
            raise Error(f"{error.filename or options['file']}: {error.strerror}. Nothing was imported.") from None
        self.stdout.write(f"Imported {patient.username}, with {results:,} results.")
        self.stderr.write(
            f"They have no password. Invite them, or run `situa-server changepassword {patient.username}`."
        )
        if not carers:
            warnings = [*warnings, "With no --carer, no expert can see this patient, and nobody is told of a fall."]
        for warning in warnings:
            self.stderr.write(f"Warning: {warning}")
