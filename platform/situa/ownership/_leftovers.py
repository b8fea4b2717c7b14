"""Deletes stored files, so that a crash leaves none behind."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta

from django.core.files.storage import default_storage
from django.utils import timezone

from situa.ownership.models import Leftover

# A job that was running when its patient was erased may still write into their folder.
_FOLDERS_WATCHED = timedelta(hours=6)


def note_leftovers(files: Iterable[str | None] = (), folders: Iterable[str] = ()) -> None:
    Leftover.objects.bulk_create(Leftover(name=name) for name in set(files) if name)
    Leftover.objects.bulk_create(Leftover(name=name, is_folder=True) for name in set(folders))


def sweep() -> None:
    for own in list(Leftover.objects.all()):
        (delete_folder if own.is_folder else default_storage.delete)(own.name)
        if not own.is_folder or own.noted_at < timezone.now() - _FOLDERS_WATCHED:
            Leftover.objects.filter(pk=own.pk).delete()


def delete_folder(name: str) -> None:
    with suppress(FileNotFoundError):
        folders, files = default_storage.listdir(name)
        for own in folders:
            delete_folder(f"{name}/{own}")
        for own in files:
            default_storage.delete(f"{name}/{own}")
        default_storage.delete(name)
