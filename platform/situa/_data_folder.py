"""The folder that holds the database, the recordings and the keys."""

import os
import secrets
import tempfile
from contextlib import suppress
from itertools import count
from pathlib import Path

import platformdirs
from django.core.exceptions import ImproperlyConfigured
from filelock import BaseFileLock, FileLock, Timeout

_SHORTEST_KEY = 32  # characters: 128 bits, if they are hexadecimal
_held: list[BaseFileLock] = []  # until the process ends


def data_folder() -> Path:
    return Path(os.environ.get("SITUA_DATA_DIR") or platformdirs.user_data_dir("situa")).expanduser().absolute()


def claim_demo_folder() -> Path:
    """The first demo folder that no running demo uses. Two in one folder would reset each other's password."""
    folders = (data_folder() / (f"demo-{number}" if number > 1 else "demo") for number in count(1))
    return next(folder for folder in folders if _claimed(folder))


def _claimed(folder: Path, name: str = "running.lock") -> bool:
    lock = FileLock(folder / name)
    try:
        folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder.mkdir(mode=0o700, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        return False
    except OSError as error:
        raise _unusable(folder, error) from None
    _held.append(lock)
    return True


def claim_serving() -> bool:
    """Whether no other process serves from the data folder. If so, this one does until it ends."""
    return _claimed(data_folder(), "serving.lock")


def secret(name: str) -> str:
    """From SITUA_NAME, from the file that SITUA_NAME_FILE names, or else from the data folder."""
    variable = f"SITUA_{name.upper().replace('-', '_')}"
    key = os.environ.get(variable, "").strip()
    if path := os.environ.get(f"{variable}_FILE"):
        if key:
            raise ImproperlyConfigured(f"Both {variable} and {variable}_FILE are set. Keep one.")
        try:
            key = Path(path).read_text(errors="replace").strip()
        except OSError as error:
            raise ImproperlyConfigured(f"{variable}_FILE: {path} cannot be read: {error.strerror}.") from None
    elif not key:
        return kept_secret(name)
    if len(key) < _SHORTEST_KEY:
        raise ImproperlyConfigured(
            f"{variable} needs at least {_SHORTEST_KEY} characters. Make one with `openssl rand -hex 32`."
        )
    try:
        data_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise _unusable(data_folder(), error) from None
    return key


def kept_secret(name: str) -> str:
    """A random key, made on first use and kept in a file that only its owner can read."""
    path = data_folder() / name
    try:
        if not path.exists():
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft, suppress(FileExistsError):
                draft.write(secrets.token_hex(32))
                draft.flush()
                os.fsync(draft.fileno())
                os.link(draft.name, path)  # of two processes that start together, one wins and both read its key
        return path.read_text().strip()
    except OSError as error:
        raise _unusable(path.parent, error) from None


def _unusable(folder: Path, error: OSError) -> ImproperlyConfigured:
    return ImproperlyConfigured(
        f"The data folder {folder} cannot be used: {error.strerror}. Set SITUA_DATA_DIR to a writable folder."
    )
