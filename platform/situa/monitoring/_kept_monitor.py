"""Saves a socket the work of rebuilding its stream's monitor at every window."""

import random
from typing import Any

from situa_classifiers import Model, Monitor, Privacy


class KeptMonitor:
    """The database stays the authority. A state that is stored gets a random mark, and the monitor is used again only
    if that mark is read back: so not after a rollback, a correction, or a window that another process took.
    """

    _monitor: Monitor | None = None
    _mark = ""

    def keep(self, monitor: Monitor, state: dict[str, Any]) -> dict[str, Any]:
        """Its state, as it is to be stored."""
        self._monitor, self._mark = monitor, f"{random.getrandbits(64):016x}"
        return state | {"mark": self._mark}

    def take(self, stored_json: str, model: Model, privacy: Privacy) -> Monitor | None:
        """It is given out once, since using it changes it."""
        monitor, self._monitor = self._monitor, None
        if monitor and monitor._model is model and monitor._privacy == privacy and self._mark in stored_json:
            return monitor
        return None
