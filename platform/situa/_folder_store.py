"""Keeps recordings in the data folder."""

from typing import Any

from django.core.files.storage import FileSystemStorage


class FolderStore(FileSystemStorage):
    def _save(self, name: str, content: Any) -> str:
        """A file that a full disk cuts short is removed: no row would name it, and it would keep the disk full."""
        try:
            return str(super()._save(name, content))  # type: ignore[misc]
        except OSError:
            self.delete(name)
            raise
