from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.exceptions import SuspiciousFileOperation
from django.core.management import BaseCommand

from situa._command_error import Error
from situa._data_folder import secret
from situa.operating._backup_file import KEY_SETTINGS, Backup
from situa.operating._restoring import restore


class Command(BaseCommand):
    help = "Fill an empty installation, of either size, from a backup. Then bring its database up to date."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="What `situa-server backup` wrote.")
        parser.add_argument("--replace", action="store_true", help="Lose whatever this installation holds now.")
        parser.add_argument(
            "--while-in-use", action="store_true", help="Go on although others are connected to PostgreSQL."
        )
        parser.add_argument("--check", action="store_true", help="Only check the file against its checksums.")

    def handle(self, *args: Any, **options: Any) -> None:
        path = options["file"]
        try:
            file = path.open("rb")
        except OSError as error:
            raise Error(f"{path} cannot be read: {error.strerror}.") from None
        with file:
            backup = Backup(path, file)
            which = f"the backup of {backup.manifest.made_at:%Y-%m-%d %H:%M:%S %Z}, from Situa {backup.manifest.situa}"
            if options["check"]:
                backup.verify()
                self.stdout.write(f"{path} is whole. It is {which}.")
                return
            try:
                restore(backup, replace=options["replace"], while_in_use=options["while_in_use"])
            except (OSError, SuspiciousFileOperation) as error:
                why = getattr(error, "strerror", None) or error
                raise Error(f"The restore did not finish: {why}. Put that right, and repeat with --replace.") from None
        self.stdout.write(f"Restored {which}. Start the server.")
        for name in KEY_SETTINGS:
            if secret(name) != (kept := settings.SITUA_DATA_DIR / name).read_text(errors="replace").strip():
                variable = f"SITUA_{name.upper().replace('-', '_')}"
                self.stderr.write(f"Warning: {variable} is not the backup's. Set it to the text of {kept}.")
