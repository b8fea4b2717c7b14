"""Opens the worn sensors and this machine's surroundings, for the commands that monitor or train."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from situa_classifiers import Scenario
from situa_classifiers.context._members import member_kind, missing_member
from situa_client._cli._ports import chosen_ports
from situa_client._cli._sensor_terminal import tell_status
from situa_client._cli._terminal import warn
from situa_sensors.serial._controller import Controller, SensorStatus
from situa_sensors.surroundings._machine import Listener

NoWifi = Annotated[bool, typer.Option("--no-wifi", help="Do not scan for WiFi.")]
NoSound = Annotated[bool, typer.Option("--no-sound", help="Do not use the microphone.")]


@contextmanager
def sensing(
    scenario: Scenario, sensors: list[str] | None, *, wifi: bool, sound: bool
) -> Iterator[tuple[Controller, Listener]]:
    """WiFi and the microphone are used only if the scenario has contexts to tell apart with them."""
    needs_wifi, needs_sound = _listens_to(scenario)
    wifi, sound = wifi and needs_wifi, sound and needs_sound
    with (
        Controller(chosen_ports(sensors, scenario.sensors), scenario.window_s, _show_status) as controller,
        Listener(wifi=wifi, sound=sound, on_notice=warn) as listener,
    ):
        yield controller, listener


def sensed_alike(one: Scenario, other: Scenario) -> bool:
    """Whether what `sensing` opened for one serves the other."""
    same_windows = (set(one.sensors), one.window_s) == (set(other.sensors), other.window_s)
    return same_windows and _listens_to(one) == _listens_to(other)


def _listens_to(scenario: Scenario) -> tuple[bool, bool]:
    """WiFi, and sound."""
    members = [name for name in scenario.committee if not missing_member(name)] if len(scenario.contexts) > 1 else []
    reads = {field for name in members for field in member_kind(name).reads}
    return "wifi" in reads, bool(reads & {"sound", "sound_peak"})


def _show_status(name: str, status: SensorStatus) -> None:
    if status.state not in ("asleep", "connecting"):  # the policy has already said so
        tell_status(name, status)
