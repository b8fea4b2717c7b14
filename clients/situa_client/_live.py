"""One run of the live client. Each window is classified here, spooled, and then answered by the server.

The server's answer is the one that counts. The client's own keeps the policy and fall warnings going without it.
"""

import json
import secrets
import threading
import time
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any, Protocol, Self

from situa_classifiers import Model, Monitor, Policy, Result
from situa_classifiers._model import parse_model
from situa_client._client import Client
from situa_client._courier import Courier
from situa_client._errors import ServerError
from situa_client._kit import Kit
from situa_client._messages import (
    MAX_MESSAGE_BYTES,
    Device,
    ErrorMessage,
    PolicyMessage,
    Request,
    ResultMessage,
    SurroundingsMessage,
    WindowMessage,
)
from situa_client._spool import Label, Spool, left_behind
from situa_sensors import InputError, Surroundings, Window

# The privacy choices may be changed elsewhere, and the client would not hear of it.
_REFRESH_EVERY_S = 300.0
# A dead network can take a minute to break the connection. After this, the client's own answers are shown.
_LATE_S = 10.0


class View(Protocol):
    """Called one at a time, from either thread."""

    def notice(self, text: str, *, warning: bool = False) -> None: ...

    def provisional(self, seq: int, result: Result, *, waiting: bool) -> None:
        """The client's own answer. `waiting`: the server's will not come soon."""

    def stored(self, answer: ResultMessage) -> None: ...

    def policy(self, policy: Policy) -> None:
        """It has changed."""


class LiveRun:
    """A context manager. `replay` is the fingerprint of files: a run of them that was cut short is carried on."""

    def __init__(
        self,
        client: Client,
        kit: Kit,
        view: View,
        *,
        obey: bool = True,
        started_at: datetime | None = None,
        stream: str | None = None,
        replay: str | None = None,
        backlog_only: bool = False,
    ) -> None:
        self.kit, self._client, self._view, self._obey = kit, client, view, obey
        self.policy = Policy(dict.fromkeys(kit.scenario.sensors))
        self.connected: bool | None = None
        self.refusal: ErrorMessage | None = None  # the first of this run
        self.successor: Kit | None = None  # of the prescription that this one was moved to, once that is trained
        self._changed = threading.Condition(threading.RLock())
        self._failure: Exception | None = None
        self._seq, self._answered_seq, self._refreshed_at = -1, -1, time.monotonic()
        self._moved_at = time.monotonic()  # when an answer last came, or began to be awaited
        self.model: Model | None = None
        self._monitor: Monitor | None = None
        self._use(kit)

        self._earlier = self._adopted()
        unfinished = next((own for own in self._earlier if replay and self._same_replay(own.label, replay)), None)
        label = Label(
            url=client.url,
            patient=kit.me["username"],
            prescription=kit.prescription["id"],
            stream=stream or secrets.token_hex(16),
            started_at=(started_at or datetime.now(UTC)).astimezone(UTC),
            replay=replay,
        )
        self._spool = Spool.create(unfinished.label if unfinished else label)
        self.started_at = self._spool.label.started_at
        if unfinished:
            unfinished.forget_replay()
            view.notice("Carrying on with a replay of these files that was cut short.")
        if backlog := sum(own.waiting for own in self._earlier):
            view.notice(f"{backlog:,} windows are waiting from before. They will be sent first.")
        self._courier = Courier(client, list(self._earlier), None if backlog_only else self._spool, self)

    def __enter__(self) -> Self:
        self._courier.start()
        return self

    def __exit__(self, *error: Any) -> None:
        self._courier.stop()
        for spool in (*self._earlier, self._spool):
            spool.close()

    @property
    def waiting(self) -> int:
        """Messages in the spools that are still to be answered."""
        return sum(spool.waiting for spool in (*self._earlier, self._spool))

    def send(self, window: Window, *, last: bool = False, devices: dict[str, Device] | None = None) -> None:
        """The next window, as the sensors gave it. Raises SpoolFull, and then it may be given again."""
        with self._changed:
            window = replace(window, surroundings=tuple(map(self._sendable, window.surroundings)))
            label = self._spool.label
            self._post(
                WindowMessage.of(window, label.stream, self._seq + 1, label.started_at, last=last, devices=devices)
            )
            self._classify(window, last)

    def miss(self, window: Window) -> None:
        """The next window, for which the spool had no room. It may still hold a fall."""
        with self._changed:
            self._classify(replace(window, surroundings=tuple(map(self._sendable, window.surroundings))), False)

    def send_surroundings(self, seen: Surroundings, since_s: float) -> None:
        with self._changed:
            message = SurroundingsMessage(
                stream=self._spool.label.stream,
                seq=self._seq + 1,
                start=self.started_at + timedelta(seconds=since_s),
                surroundings=self._sendable(seen).model_copy(update={"t": None}),
                independent=seen.t is None,
            )
            self._post(message)

    def keep_pace(self, ahead: int) -> None:
        """Waits until at most `ahead` of this run's messages are unanswered, unless the server is away."""
        with self._changed:
            self._changed.wait_for(
                lambda: self._seq - self._answered_seq <= ahead or self.connected is False or self._failure
            )

    def drain(self, patience_s: float) -> bool:
        """Waits until everything is answered, or nothing has been for that long. True in the first case."""
        with self._changed:
            while self._seq > self._answered_seq or any(spool.waiting for spool in self._earlier):
                if self._failure:
                    raise self._failure
                before, deadline = (self.waiting, self._answered_seq), time.monotonic() + patience_s
                while before == (self.waiting, self._answered_seq) and not self._failure:
                    if not self._changed.wait(deadline - time.monotonic()):
                        return False
        return True

    def finish_replay(self) -> None:
        self._spool.forget_replay()

    # What the courier reports.

    def connection(self, up: bool) -> None:
        with self._changed:
            if up and not self.connected:
                self._view.notice(f"Connected to {self._client.url}.")
            elif not up and self.connected is not False:
                doing = "Classifying here meanwhile, and keeping" if self._monitor else "Keeping"
                lost = "Lost the connection to" if self.connected else "Cannot reach"
                self._view.notice(f"{lost} {self._client.url}. {doing} the windows until it is back.", warning=True)
            self.connected = up
            if not up and self._monitor and self._seq > self._answered_seq:
                self._set_policy(self._monitor.policy)
            self._changed.notify_all()

    def answered(self, spool: Spool, result: ResultMessage, policy: PolicyMessage | None) -> None:
        if spool is self._spool and not result.repeat:
            self._refresh(result.model, bool(policy and policy.paused), result.moved_to)
        with self._changed:
            if spool is self._spool:
                self._answered_seq, self._moved_at = result.seq, time.monotonic()
                self._view.stored(result)
                # With a repeat comes the policy of the stream's end, not of that moment, which only the client knows.
                if result.seq == self._seq and self._monitor and result.repeat:
                    self._set_policy(self._monitor.policy)
                elif result.seq == self._seq and policy:
                    self._set_policy(policy.policy)
            self._changed.notify_all()

    def refused(self, spool: Spool, refusal: ErrorMessage) -> None:
        with self._changed:
            if spool.refused == 1:
                text = f"The server refused a window, which was set aside (see `situa spool`): {refusal.message}"
                self._view.notice(text, warning=True)
            if spool is self._spool:
                self.refusal, self._answered_seq = self.refusal or refusal, self._answered_seq + 1
            self._changed.notify_all()

    def blocked(self, spool: Spool, error: Exception) -> None:
        with self._changed:
            if spool is self._spool:
                self._failure = error
            else:
                self._view.notice(f"{error} {spool.waiting + spool.refused:,} windows stay in the spool.", warning=True)
                self._earlier.remove(spool)
                spool.close()
            self._changed.notify_all()

    def _classify(self, window: Window, last: bool) -> None:
        if self._monitor:
            own = self._monitor.step(window, last=last, paused=self.kit.paused)
            late = self.connected is False or time.monotonic() - self._moved_at > _LATE_S
            self._view.provisional(self._seq, own, waiting=late)
            if not self.connected or self.waiting > 1:
                self._set_policy(self._monitor.policy)

    def _post(self, message: Request) -> None:
        if self._failure:
            raise self._failure
        if len(text := message.model_dump_json(exclude_none=True)) > MAX_MESSAGE_BYTES:
            raise InputError(f"Window {message.seq} is over {MAX_MESSAGE_BYTES // 2**20} MB. Lower the sample rate.")
        self._spool.put(text)
        if self._seq == self._answered_seq:
            self._moved_at = time.monotonic()
        self._seq = message.seq
        self._courier.nudge()

    def _sendable(self, seen: Surroundings) -> Surroundings:
        return self.kit.sendable(seen.unlabelled())

    def _set_policy(self, policy: Policy) -> None:
        if self._obey and policy != self.policy:
            self.policy = policy
            self._view.policy(policy)

    def _refresh(self, model_id: int, paused: bool, moved_to: int | None) -> None:
        successor = self.successor.prescription["id"] if self.successor else None
        known = (self.kit.prescription["model"] or {}).get("id"), self.kit.paused, successor
        if known == (model_id, paused, moved_to) and time.monotonic() - self._refreshed_at < _REFRESH_EVERY_S:
            return
        self._refreshed_at = time.monotonic()
        with suppress(ServerError):
            kit = Kit.fetch(self._client, self.kit.prescription["id"], monitoring=True)
            with self._changed:
                self.successor = None if kit.prescription["id"] == self.kit.prescription["id"] else kit
                if self.successor:  # this run stays with its own prescription, but the choices are the patient's
                    kit = replace(self.kit, choices=kit.choices)
                self._use(kit)

    def _use(self, kit: Kit) -> None:
        self.kit, state = kit, self._monitor.state if self._monitor else None
        try:
            self.model = parse_model(json.dumps(kit.model)) if kit.model else None
            self._monitor = Monitor(self.model, state=state, privacy=kit.privacy) if self.model else None
        except InputError as error:
            self.model = self._monitor = None
            self._view.notice(f"This machine cannot classify while the server is away. {error}", warning=True)

    def _adopted(self) -> list[Spool]:
        """What earlier runs of this patient left."""
        problems: list[str] = []
        adopted = []
        for spool in left_behind(problems):
            if (spool.label.url, spool.label.patient) == (self._client.url, self.kit.me["username"]):
                adopted.append(spool)
            else:
                spool.close()
        for problem in problems:
            self._view.notice(problem, warning=True)
        return adopted

    def _same_replay(self, label: Label, replay: str) -> bool:
        return (label.replay, label.prescription) == (replay, self.kit.prescription["id"])
