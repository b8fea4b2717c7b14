"""One simulated patient's day, sent through the real client. Its present also passes through the real driver."""

import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from functools import lru_cache, partial

import numpy as np
from django.db.models import Max

from situa.accounts.models import Token
from situa.scenarios.models import Prescription
from situa_classifiers import Policy, Result
from situa_client._client import Client
from situa_client._errors import ServerError
from situa_client._kit import Kit
from situa_client._live import LiveRun
from situa_client._messages import ResultMessage
from situa_client._wearing import sensed_windows, wear
from situa_sensors import Recording, Surroundings, cut_windows
from situa_sensors._recording import Floats
from situa_sensors._simulation import SimulatedPerson, everyday_bouts
from situa_sensors.serial._controller import Controller, SensorPort

_log = logging.getLogger(__name__)
# Life is made up this much at a time.
_STRETCH_S = 2400
_AHEAD = 32


def places_of(prescription: Prescription) -> dict[str, tuple[str, ...]]:
    return {name: context.activities for name, context in prescription.scenario.document.contexts.items()}


class SimulatedLife:
    def __init__(self, url: str, prescription: Prescription, stopping: threading.Event) -> None:
        self._url, self._prescription, self._stopping = url, prescription, stopping
        self._scenario, self._patient = prescription.scenario.document, prescription.patient
        self._controller: Controller | None = None
        self._since = datetime.now(UTC)
        self._stretch = lru_cache(2)(self._made_up)
        self._heard_to_s = 0.0

    def catch_up(self, history_s: float) -> None:
        """Sends the recent past, from where the stored results end."""
        now = datetime.now(UTC).replace(microsecond=0)
        earliest = now - timedelta(seconds=history_s)
        self._since = max(earliest, self._prescription.results.aggregate(end=Max("end", default=earliest))["end"])
        recording, surroundings = self._stretch(0)
        with self._run() as run:
            for window in cut_windows(recording, self._scenario.window_s, surroundings):
                if window.end > (now - self._since).total_seconds() or self._stopping.is_set():
                    break
                run.keep_pace(_AHEAD)
                run.send(window)
            run.drain(30)

    def wear(self) -> None:
        """Streams from simulated devices until the server stops."""
        if os.name != "posix":  # there are no ptys, so the present is sent as a very recent past
            while not self._stopping.wait(2 * self._scenario.window_s):
                SimulatedLife(self._url, self._prescription, self._stopping).catch_up(60)
            return
        from situa_sensors.serial._simulator import SimulatedDevice

        self._stretch(0)
        with ExitStack() as stack:
            devices = {
                name: stack.enter_context(SimulatedDevice(partial(self._motion, name)))
                for name in self._scenario.sensors
            }
            ports = [SensorPort(name, device.url, "x6") for name, device in devices.items()]
            self._controller = controller = stack.enter_context(Controller(ports, self._scenario.window_s))
            with self._run(controller.started_at) as run:
                wear(run, controller, sensed_windows(controller, self._take), self, lambda _: self._stopping.is_set())

    # It is its own run's view, and shows nothing but trouble.

    def notice(self, text: str, *, warning: bool = False) -> None:
        if warning and not self._stopping.is_set():
            _log.warning("%s: %s", self._patient, text)

    def provisional(self, seq: int, result: Result, *, waiting: bool) -> None:
        pass

    def stored(self, answer: ResultMessage) -> None:
        pass

    def policy(self, policy: Policy) -> None:
        if self._controller:
            self._controller.apply(policy.sensors)

    @contextmanager
    def _run(self, started_at: datetime | None = None) -> Iterator[LiveRun]:
        client = Client(self._url, Token.issue(self._patient))
        kit = Kit.fetch(client, self._prescription.pk)
        try:
            with LiveRun(client, kit, self, started_at=started_at or self._since) as run:
                yield run
            client.request("DELETE", "auth/token/")
        except ServerError as error:
            self.notice(f"has stopped streaming. {error}", warning=True)

    def _made_up(self, number: int) -> tuple[Recording, list[Surroundings]]:
        since = self._since + timedelta(seconds=number * _STRETCH_S)
        seed = int(since.timestamp())
        places = places_of(self._prescription)
        person, bouts = SimulatedPerson(self._patient.username, seed), everyday_bouts(places, _STRETCH_S, seed)
        return person.recording(bouts, self._scenario.sensors), person.surroundings(
            bouts, since.astimezone(self._patient.zone)
        )

    def _motion(self, sensor: str, unix_s: Floats) -> Floats:
        since_s = np.maximum(unix_s - self._since.timestamp(), 0)
        number = int(since_s[0] // _STRETCH_S) if len(since_s) else 0
        signal = self._stretch(number)[0].sensors[sensor]
        return signal.acceleration_g[np.searchsorted(signal.t, since_s - number * _STRETCH_S).clip(max=len(signal) - 1)]

    def _take(self) -> list[Surroundings]:
        number, now_s = divmod(time.time() - self._since.timestamp(), _STRETCH_S)
        from_s, self._heard_to_s = self._heard_to_s if self._heard_to_s <= now_s else 0.0, now_s
        return [seen for seen in self._stretch(int(number))[1] if from_s <= (seen.t or 0.0) < now_s]
