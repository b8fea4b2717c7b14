"""The first release's archive, and a count of all that a server holds."""

from pathlib import Path

from django.apps import apps
from django.db import models

# Written by the first release that could. It is never made again: later releases must go on reading it.
FIRST_ARCHIVE = (Path(__file__).parent / "released" / "archive-version-1.zip").read_bytes()


def stored_files(folder):
    return sorted(own for own in folder.rglob("*") if own.is_file())


def row_counts():
    tables = [own for own in apps.get_models(include_auto_created=True) if own._meta.label != "ownership.Leftover"]
    return {own._meta.label: count for own in tables if (count := models.QuerySet(own).count())}
