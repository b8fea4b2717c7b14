import math
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand

from situa.ownership._asking import FOR_RESEARCH
from situa.ownership._commands import check_unused, note_copy, patients_named, write
from situa.ownership._research import pseudonym_of, research_export
from situa.totals._counting import catch_up


class Command(BaseCommand):
    help = "Write patients' results with pseudonyms and shifted dates, and print who is who."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", nargs="+", help="The patients' usernames.")
        parser.add_argument("--out", required=True, type=Path, metavar="FILE", help="The zip file to make.")

    def handle(self, *args: Any, **options: Any) -> None:
        patients = patients_named(options["name"])
        check_unused(options["out"])
        for own in patients:
            catch_up(own, math.inf)
        note_copy(patients, FOR_RESEARCH)
        write(options["out"], research_export(patients))
        for own in patients:
            self.stdout.write(f"{own.username} {pseudonym_of(own)}")
