"""Keeps the demo's accounts, whose password is printed and shared, apart from real patients."""

import re

from django.conf import settings
from django.db import connection

from situa._command_error import Error
from situa.accounts.models import User

_STAFF = {("expert", "Demo expert"), ("clinician", "Demo clinician")}  # as every release has named them


def refuse_demo_data() -> None:
    """For `serve`. The accounts give away a demo that was renamed, restored or moved to PostgreSQL."""
    if _in_demo_folder():
        raise Error(
            f"{settings.SITUA_DATA_DIR} is a demo's folder, and demo accounts are never served. "
            "Set SITUA_DATA_DIR to another folder, or unset it and run `situa-server demo`."
        )
    named = User.objects.filter(username__in=dict(_STAFF)).values_list("username", "first_name")
    if User._meta.db_table in connection.introspection.table_names() and set(named) == _STAFF:
        raise Error(
            "This database is a demo's, and demo accounts are never served. "
            "Set SITUA_DATA_DIR, and SITUA_DATABASE_URL if you use it, to an empty one."
        )


def require_demo_folder() -> None:
    """For `demo`: through `django-admin` it would be given the real database."""
    if not _in_demo_folder() or connection.vendor != "sqlite":
        raise Error("Start the demo with `situa-server demo`, which gives it a database of its own.")


def _in_demo_folder() -> bool:
    """A real installation may be called demo too, but has neither of these."""
    folder = settings.SITUA_DATA_DIR
    left_by_demo = any((folder / name).exists() for name in ("running.lock", "clients"))
    return left_by_demo and any(re.fullmatch(r"demo(-\d+)?", own.name) for own in (folder, folder.resolve()))
