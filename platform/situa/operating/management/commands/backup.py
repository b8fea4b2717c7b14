import signal
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand

from situa._command_error import Error
from situa.operating._backing_up import back_up
from situa.ownership._commands import check_unused


class Command(BaseCommand):
    help = "Write the database, the uploads and the keys to one private file. The server may keep running."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="A new file, such as situa-backup.zip.")

    def handle(self, *args: Any, **options: Any) -> None:
        check_unused(path := options["file"])
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that the draft is deleted
        try:
            manifest = back_up(path)
        except OSError as error:
            raise Error(f"No backup was made. {error.filename or path}: {error.strerror}.") from None
        self.stdout.write(
            f"Wrote {path} ({path.stat().st_size / 2**20:,.1f} MB): the database as it was at "
            f"{manifest.made_at:%Y-%m-%d %H:%M:%S} UTC, {len(manifest.files):,} uploaded files and the keys.\n"
            "It holds health data and is not encrypted. Encrypt it, and keep it on another machine."
        )
