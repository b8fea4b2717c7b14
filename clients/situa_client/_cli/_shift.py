"""Monitoring with worn sensors, carried on through any move to another version of the scenario."""

from collections.abc import Iterator
from functools import partial

from situa_classifiers import Policy
from situa_client._cli._live_view import LiveView
from situa_client._cli._ports import chosen_ports
from situa_client._cli._sensing import sensed_alike, sensing
from situa_client._cli._sensor_terminal import when_interrupted
from situa_client._cli._terminal import tell, warn
from situa_client._client import Client
from situa_client._kit import Kit
from situa_client._live import LiveRun
from situa_client._wearing import sensed_windows, wear
from situa_sensors import InputError, Window
from situa_sensors.serial._controller import Controller
from situa_sensors.surroundings._machine import Listener

# How long a run that is over waits for a silent server. The rest stays in the spool.
PATIENCE_S = 8.0


def version_of(kit: Kit) -> str:
    return f"{kit.scenario.name} (version {kit.prescription['scenario']['version']})"


class Shift:
    """One run for each prescription. The sensors stay open between runs, unless the new version senses otherwise."""

    def __init__(
        self, client: Client, kit: Kit, view: LiveView, sensors: list[str] | None, *, obey: bool, seconds: float
    ) -> None:
        self.kit, self._client, self._view, self._sensors, self._obey = kit, client, view, sensors, obey
        self._left_s, self._worn_s = seconds, 0.0
        self._stopping = False  # not an Event: a signal handler must take no lock
        self._next: Kit | None = None
        self._declined: int | None = None

    def monitor(self, *, wifi: bool, sound: bool) -> None:
        while True:
            opened_for = self.kit.scenario
            with sensing(opened_for, self._sensors, wifi=wifi, sound=sound) as (controller, listener):
                self._view.started_at, self._view.worn = controller.started_at, True
                self._view.on_policy = partial(_apply, controller, listener)
                windows = sensed_windows(controller, listener.take)
                while sensed_alike(opened_for, self.kit.scenario):
                    self._run(controller, windows)
                    if self._next is None:
                        return
                    self.kit, self._next = self._next, None
                    tell(f"Your care team has moved you to {version_of(self.kit)}.")
                    if any(self.kit.prescription["to_train"].values()):
                        warn("It has more for you to record. Run `situa teach` when you can.")
                    _apply(controller, listener, Policy(dict.fromkeys(opened_for.sensors), None, self.kit.paused))
            self._left_s -= self._worn_s

    def _run(self, controller: Controller, windows: Iterator[Window]) -> None:
        self._view.next_run()
        tell(f"Monitoring {self.kit.scenario.name}. Press Ctrl+C to stop.")
        with (
            LiveRun(self._client, self.kit, self._view, obey=self._obey, started_at=controller.started_at) as run,
            when_interrupted(self._stop),
        ):
            wear(run, controller, windows, self._view, partial(self._is_last, run))
            if self._next is None:
                controller.stop()
            if not run.drain(PATIENCE_S) and self._next is None:
                warn(f"{run.waiting:,} windows wait in the spool. The next `situa live` sends them.")

    def _stop(self) -> None:
        self._stopping = True

    def _is_last(self, run: LiveRun, window: Window) -> bool:
        self._worn_s = window.end
        if self._stopping or window.end >= self._left_s:
            return True
        if (kit := run.successor) and kit.prescription["id"] != self._declined:
            try:
                chosen_ports(self._sensors, kit.scenario.sensors)
                self._next = kit
            except InputError as error:
                self._declined = kit.prescription["id"]
                warn(f"You were moved to {version_of(kit)}, but the old version has to carry on. {error}")
        return self._next is not None


def _apply(controller: Controller, listener: Listener, policy: Policy) -> None:
    controller.apply(policy.sensors)
    listener.mute(policy.paused)
