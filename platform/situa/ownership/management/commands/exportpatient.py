from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand

from situa.ownership._asking import EVERYTHING
from situa.ownership._commands import check_unused, note_copy, patients_named, write
from situa.ownership._exporting import archive_of


class Command(BaseCommand):
    help = "Write everything of a patient to one archive that another Situa can import."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", help="The patient's username.")
        parser.add_argument("--out", required=True, type=Path, metavar="FILE", help="The zip file to make.")

    def handle(self, *args: Any, **options: Any) -> None:
        (patient,) = patients_named([options["name"]])
        check_unused(options["out"])
        note_copy([patient], EVERYTHING)
        write(options["out"], archive_of(patient))
        self.stdout.write(f"Wrote {options['out']}.")
