"""SQLite's own waiters poll for the write lock, ever more slowly, so a busy writer can keep another out for seconds.

Here the transactions of one process queue for it, and each is let in the moment that the one before it ends.
"""

import threading
from collections import deque
from typing import Any

from django.db import OperationalError
from django.db.backends.sqlite3 import base


class _Turns:
    def __init__(self) -> None:
        self._guard = threading.Lock()
        self._queue: deque[threading.Event] = deque()  # the first has the turn

    def take(self, timeout_s: float) -> threading.Event:
        own = threading.Event()
        with self._guard:
            self._queue.append(own)
            self._queue[0].set()
        try:
            if not own.wait(timeout_s):
                raise OperationalError("database is locked")
        except BaseException:
            self.give_up(own)
            raise
        return own

    def give_up(self, own: threading.Event) -> None:
        with self._guard:
            self._queue.remove(own)
            if self._queue:
                self._queue[0].set()


_TURNS: dict[str, _Turns] = {}  # by file


class DatabaseWrapper(base.DatabaseWrapper):
    _turn: tuple[_Turns, threading.Event] | None = None

    def _start_transaction_under_autocommit(self) -> None:
        if self._turn is None and not self.is_in_memory_db():
            turns = _TURNS.setdefault(str(self.settings_dict["NAME"]), _Turns())
            self._turn = turns, turns.take(self.settings_dict["OPTIONS"].get("timeout", 5))
        try:
            super()._start_transaction_under_autocommit()  # type: ignore[misc]
        except BaseException:
            self._end_turn()
            raise

    def _commit(self) -> Any:
        super()._commit()  # type: ignore[misc]
        self._end_turn()  # after a failure, a rollback follows

    def _rollback(self) -> Any:
        try:
            super()._rollback()  # type: ignore[misc]
        finally:
            self._end_turn()

    def _close(self) -> Any:
        try:
            super()._close()  # type: ignore[misc]
        finally:
            self._end_turn()

    def _end_turn(self) -> None:
        if turn := self._turn:
            self._turn = None
            turn[0].give_up(turn[1])
