from typing import Any

from django.conf import settings
from django.core.management import BaseCommand
from django.db import connection

from situa._command_error import Error
from situa.server._moving import move_data


class Command(BaseCommand):
    help = (
        "Copy the embedded installation in SITUA_DATA_DIR to the empty database at SITUA_DATABASE_URL, "
        "and its files to SITUA_STORAGE_URL if that is set. Stop the server first."
    )

    def handle(self, *args: Any, **options: Any) -> None:
        if connection.vendor == "sqlite":
            raise Error("Set SITUA_DATABASE_URL to the empty PostgreSQL database that the data is to move to.")
        rows, files = move_data()
        self.stdout.write(
            f"Moved {sum(rows.values()):,} rows to PostgreSQL. The counts of all {len(rows)} tables agree."
        )
        if files is None:
            self.stdout.write(f"The recordings stay in {settings.MEDIA_ROOT}, which every process needs.")
        else:
            self.stdout.write(f"Copied the recordings to the object store, and read each back: {files:,} in all.")
        self.stdout.write(
            f"Serve with these same settings and keys. Once all is well, delete situa.sqlite3"
            f"{'' if files is None else ' and uploads/'} in {settings.SITUA_DATA_DIR}: erasing a patient no longer "
            "reaches the old copy."
        )
