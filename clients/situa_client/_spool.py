"""Keeps each message on disk until the server has answered it. One run of the client has one spool file."""

import secrets
import sqlite3
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, Self

from filelock import FileLock, Timeout
from pydantic import BaseModel

from situa_client._login import config_folder
from situa_sensors import InputError

# All spools together. Six sensors at 40 Hz fill this in about two weeks.
MAX_SPOOL_BYTES = 2 * 2**30
_FORMAT_VERSION = 1
_SCHEMA = """
CREATE TABLE run (label TEXT NOT NULL);
CREATE TABLE messages (id INTEGER PRIMARY KEY AUTOINCREMENT, body BLOB NOT NULL, refusal TEXT);
"""


class Label(BaseModel):
    """Whose messages a spool holds."""

    url: str
    patient: str
    prescription: int
    stream: str
    started_at: datetime
    replay: str | None = None  # the fingerprint of the files, while their replay is unfinished


class Letter(NamedTuple):
    id: int
    text: str


class SpoolFull(Exception):
    """The limit is reached, or the disk is full."""


class Spool:
    """Safe for two threads. A lock on its file keeps other runs away until this process ends, however it ends."""

    def __init__(self, path: Path, lock: FileLock, label: Label | None = None) -> None:
        self.path, self._lock, self._guard = path, lock, threading.Lock()
        # Even deleting needs room. What a full disk kept from being written down is remembered here.
        self._undeleted: list[int] = []
        self._settled_to = 0
        self._database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        self._database.execute("PRAGMA secure_delete = ON")  # what was answered leaves no trace
        if label:
            self._database.execute("PRAGMA auto_vacuum = FULL")
            self._database.executescript(f"BEGIN; {_SCHEMA} PRAGMA user_version = {_FORMAT_VERSION};")
            self._database.execute("INSERT INTO run VALUES (?)", [label.model_dump_json()])
            self._database.execute("COMMIT")
        if self._database.execute("PRAGMA user_version").fetchone()[0] > _FORMAT_VERSION:
            raise ValueError("it is from a newer Situa")
        self._database.execute("PRAGMA journal_mode = TRUNCATE")
        self.label = Label.model_validate_json(self._database.execute("SELECT label FROM run").fetchone()[0])
        counts = "SELECT count(*) - count(refusal), count(refusal) FROM messages"
        self.waiting, self.refused = self._database.execute(counts).fetchone()

    @classmethod
    def create(cls, label: Label) -> Self:
        path = spool_folder() / f"{time.time_ns():020}-{secrets.token_hex(4)}.spool"  # so that names sort by age
        try:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            (lock := _lock_of(path)).acquire()
            path.touch(0o600)
            return cls(path, lock, label)
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{path.parent}: cannot hold the spool: {error}. Set SITUA_CONFIG_DIR.") from None

    def put(self, text: str) -> None:
        """On disk when it returns. Raises SpoolFull, having stored nothing, if there is no room."""
        body = zlib.compress(text.encode(), 1)
        if spooled_bytes() + len(body) > MAX_SPOOL_BYTES:
            raise SpoolFull(f"it has reached its limit of {MAX_SPOOL_BYTES / 2**30:g} GB")
        with self._guard:
            try:
                self._database.execute("INSERT INTO messages (body) VALUES (?)", [body])
            except sqlite3.OperationalError as error:
                raise SpoolFull(str(error)) from None
            self.waiting += 1

    def after(self, letter_id: int, most: int) -> list[Letter]:
        query = "SELECT id, body FROM messages WHERE id > ? AND refusal IS NULL ORDER BY id LIMIT ?"
        with self._guard:
            rows = self._database.execute(query, [max(letter_id, self._settled_to), most]).fetchall()
        return [Letter(own, zlib.decompress(body).decode()) for own, body in rows]

    def answered(self, letter_id: int) -> None:
        with self._guard:
            self.waiting -= 1
            self._undeleted.append(letter_id)
            try:
                self._delete_answered()
            except sqlite3.OperationalError:
                self._settled_to = letter_id
                if not (self.waiting or self.refused):
                    self._delete_without_journal()

    def _delete_answered(self) -> None:
        while self._undeleted:
            self._database.execute("DELETE FROM messages WHERE id = ?", self._undeleted[-1:])
            self._undeleted.pop()

    def _delete_without_journal(self) -> None:
        """It needs no room, and makes some. A power cut could now damage the file, so it must hold nothing of worth."""
        self._database.execute("PRAGMA journal_mode = MEMORY")
        with suppress(sqlite3.OperationalError):
            self._delete_answered()
        self._database.execute("PRAGMA journal_mode = TRUNCATE")

    def set_aside(self, letter_id: int, refusal: str) -> None:
        """It is kept, but no longer holds up those behind it."""
        with self._guard:
            try:
                self._database.execute("UPDATE messages SET refusal = ? WHERE id = ?", [refusal, letter_id])
            except sqlite3.OperationalError:  # the next run offers it again
                self._settled_to = letter_id
            self.waiting, self.refused = self.waiting - 1, self.refused + 1

    def set_rest_aside(self, refusal: str) -> None:
        with self._guard:
            self._database.execute("UPDATE messages SET refusal = ? WHERE refusal IS NULL", [refusal])
            self.waiting, self.refused = 0, self.refused + self.waiting

    def offer_again(self) -> None:
        with self._guard:
            self._database.execute("UPDATE messages SET refusal = NULL")
            self.waiting, self.refused = self.waiting + self.refused, 0
            self._settled_to = 0

    def forget_replay(self) -> None:
        """There is nothing more to resume."""
        self.label = self.label.model_copy(update={"replay": None})
        with self._guard:
            self._database.execute("UPDATE run SET label = ?", [self.label.model_dump_json()])

    def close(self, *, discard: bool = False) -> None:
        """The file goes if it holds nothing more."""
        with self._guard:
            self._database.close()
        _release(self.path, self._lock, remove=discard or not (self.waiting or self.refused or self.label.replay))


def spool_folder() -> Path:
    return config_folder() / "spool"


def spooled_bytes() -> int:
    total = 0
    for path in spool_folder().glob("*.spool"):
        with suppress(FileNotFoundError):
            total += path.stat().st_size
    return total


def left_behind(problems: list[str]) -> Iterator[Spool]:
    """The spools of runs that have ended, oldest first. Close each. One that cannot be read is left as it is."""
    for path in sorted(spool_folder().glob("*.spool")):
        try:
            (lock := _lock_of(path)).acquire(blocking=False)
        except Timeout:
            continue
        try:
            yield Spool(path, lock)
        except (sqlite3.Error, ValueError, TypeError) as error:
            empty = not path.stat().st_size  # its run ended before it could write anything
            _release(path, lock, remove=empty)
            if not empty:
                problems.append(f"The spool {path} cannot be read, and was left as it is: {error}.")


def in_use() -> Iterator[int]:
    """How many messages wait in each spool whose run is still going."""
    for path in sorted(spool_folder().glob("*.spool")):
        try:
            with _lock_of(path).acquire(blocking=False):
                continue
        except Timeout:
            with (
                suppress(sqlite3.Error),
                closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as own,
            ):
                yield own.execute("SELECT count(*) - count(refusal) FROM messages").fetchone()[0]


def _lock_of(path: Path) -> FileLock:
    return FileLock(path.with_suffix(".lock"), thread_local=False)


def _release(path: Path, lock: FileLock, *, remove: bool) -> None:
    for suffix in (".spool", ".spool-journal") if remove else ():
        path.with_suffix(suffix).unlink(missing_ok=True)
    lock.release()
    if remove:
        with suppress(OSError):
            path.with_suffix(".lock").unlink()
