"""What a patient's client needs to monitor with no server: the prescription, its model, and the privacy choices."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from situa_classifiers import Privacy, Scenario
from situa_classifiers._model import write_privately
from situa_client._client import Client
from situa_client._errors import ServerError, Unreachable
from situa_client._login import cache_folder
from situa_sensors import InputError, Surroundings


@dataclass(frozen=True)
class Kit:
    """The server's own answers."""

    me: dict[str, Any]
    prescription: dict[str, Any]
    choices: dict[str, Any]
    model: dict[str, Any] | None  # a model file, with the patient's key

    @classmethod
    def fetch(cls, client: Client, wanted: int | None, *, monitoring: bool = False) -> Self:
        """From the server, and kept for next time. Raises Unreachable only if none was kept before."""
        try:
            own = client.own_prescription(wanted, monitoring=monitoring)
            kept = cls._kept(client, own["id"])
            model = kept.model if kept and kept.prescription["model"] == own["model"] else None
            if own["model"] and not model:
                model = client.request("GET", f"prescriptions/{own['id']}/model/")
            kit = cls(client.request("GET", "users/me/"), own, client.request("GET", "privacy/"), model)
        except Unreachable:
            if kept := cls._kept(client, wanted):
                return kept
            raise
        with suppress(InputError):  # a full disk must not stop monitoring while the server is there
            write_privately(_path(client, own["id"]), json.dumps(asdict(kit)))
            if wanted is None and (model or not own.get("follows")):  # else the earlier one still serves offline
                write_privately(_path(client, None), str(own["id"]))
        return kit

    @classmethod
    def for_backlog(cls, client: Client) -> Self:
        """Enough to send what waits in the spool, even if every prescription has ended."""
        try:
            return cls.fetch(client, None)
        except Unreachable:
            raise
        except ServerError:
            if not (prescriptions := list(client.each("prescriptions/"))):
                raise
        return cls(client.request("GET", "users/me/"), prescriptions[-1], client.request("GET", "privacy/"), None)

    @classmethod
    def _kept(cls, client: Client, prescription: int | None) -> Self | None:
        try:
            prescription = int(_path(client, None).read_text()) if prescription is None else prescription
            return cls(**json.loads(_path(client, prescription).read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return None

    @cached_property
    def scenario(self) -> Scenario:
        return Scenario.model_validate(self.prescription["scenario"]["document"])

    @property
    def privacy(self) -> Privacy:
        return Privacy(self.choices["contexts"], self.choices["activities"], self.choices["report_falls"])

    @property
    def paused(self) -> bool:
        until = self.choices["paused_until"]
        return bool(self.choices["paused"]) and (not until or datetime.now(UTC) < datetime.fromisoformat(until))

    def sendable(self, seen: Surroundings) -> Surroundings:
        """With no label, a location only if it is wanted, and hashes in place of addresses once there is a key."""
        seen = seen if self.choices["use_location"] and self.scenario.uses_location else seen.without_location()
        return seen.hashed(bytes.fromhex(self.model["access_point_key"])) if self.model else seen


def _path(client: Client, prescription: int | None) -> Path:
    """By token, so that one sign-in never gets another's."""
    owner = hashlib.sha256(f"{client.url} {client.token}".encode()).hexdigest()[:16]
    return cache_folder() / (f"{owner}-newest" if prescription is None else f"{owner}-{prescription}.json")
