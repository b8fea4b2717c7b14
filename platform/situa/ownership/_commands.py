"""What the commands share. Whoever runs them holds the database, so no care team limits them."""

import os
from collections.abc import Iterable
from pathlib import Path

from situa._command_error import Error
from situa.accounts.models import User
from situa.audit.models import Entry, Kind
from situa.server._serving import migrate


def patients_named(names: Iterable[str]) -> list[User]:
    migrate()
    found = list(User.objects.get_queryset().patients().filter(username__in=names))
    if missing := set(names) - {own.username for own in found}:
        raise Error(f"There is no patient called {min(missing)}. Check the username, and SITUA_DATA_DIR.")
    return found


def note_copy(patients: Iterable[User], what: str) -> None:
    who = {"viewer_id": 0, "viewer_name": "Whoever runs this server", "viewer_role": "administrator"}
    Entry.objects.bulk_create(Entry(patient=own, kind=Kind.EXPORT, what=what, **who) for own in patients)


def check_unused(path: Path) -> None:
    if path.exists():
        raise Error(f"{path} exists already. Remove it, or give another name.")
    if not os.access(path.parent, os.W_OK):
        raise Error(f"{path} cannot be written. Give a folder that exists, and that you may write to.")


def write(path: Path, chunks: Iterable[bytes]) -> None:
    """For its owner alone. If it fails, no part of a file is left."""
    try:
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            try:
                file.writelines(chunks)
            except BaseException:
                path.unlink()
                raise
    except OSError as error:
        raise Error(f"{path} could not be written: {error.strerror}.") from None
