"""`situa live` and `situa spool`."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from situa_classifiers._gravity import same_gravity
from situa_client._cli._inputs import (
    DETECT,
    SurroundingsFile,
    load_recording,
    load_surroundings,
    with_file_flags,
)
from situa_client._cli._live_view import LiveView
from situa_client._cli._online import PrescriptionId, warn_of_locations
from situa_client._cli._ports import SensorOptions
from situa_client._cli._sensing import NoSound, NoWifi
from situa_client._cli._shift import PATIENCE_S, Shift, version_of
from situa_client._cli._terminal import tell, warn
from situa_client._client import Client
from situa_client._errors import ServerError
from situa_client._kit import Kit
from situa_client._live import LiveRun
from situa_client._login import saved_client
from situa_client._replay import Replay
from situa_client._spool import MAX_SPOOL_BYTES, in_use, left_behind, spool_folder, spooled_bytes
from situa_sensors import InputError, ReadOptions


@with_file_flags
def live(
    replay: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="MOTION",
            help="A motion file to play as if live. For a file a sensor, repeat it: --replay SENSOR=FILE.",
        ),
    ] = None,
    surroundings: SurroundingsFile = None,
    speed: Annotated[float, typer.Option(min=0, metavar="N", help="1 is real time; 0 is as fast as it goes.")] = 1.0,
    no_policy: Annotated[
        bool, typer.Option("--no-policy", help="Keep every sensor on, whatever the server says.")
    ] = False,
    prescription: PrescriptionId = None,
    new_stream: Annotated[
        bool, typer.Option("--new-stream", help="Classify and store again files that were played before.")
    ] = False,
    sensor: SensorOptions = None,
    no_wifi: NoWifi = False,
    no_sound: NoSound = False,
    seconds: Annotated[float | None, typer.Option(min=0, metavar="N", help="Stop wearing after this long.")] = None,
    options: ReadOptions = DETECT,
) -> None:
    """Monitor with your sensors, or play files. Each result is printed once the server has stored it."""
    if math.isnan(speed):
        raise InputError("--speed must be a number: 1 is real time, and 0 is as fast as it goes.")
    if sensor and (replay or surroundings):
        raise InputError("Give either --sensor, or files to play.")
    client = saved_client()
    try:
        kit = Kit.fetch(client, prescription, monitoring=True)
    except ServerError:
        with suppress(ServerError):  # with nothing left to monitor, no run would send what still waits
            _send_backlog(client)
        raise
    if kit.prescription["ended_at"]:
        warn("You were moved to a new version, which is not trained yet. The old one carries on. Run `situa teach`.")
    _require_model(kit, motion=bool(replay) or not surroundings)
    for warning in kit.choices["warnings"]:
        warn(warning)
    if replay or surroundings:
        recording = load_recording(replay, options) if replay else None
        if recording and recording.zoneless:
            warn(f"{recording.name}: its clock names no zone, and is read as UTC. Give --timezone if it is not.")
        player = Replay(kit.scenario, recording, warn_of_locations(kit, load_surroundings(surroundings)))
        view = LiveView(() if recording else player.surroundings)
        stream, played = (player.fingerprint, None) if player.date and not new_stream else (None, player.fingerprint)
        with LiveRun(
            client, kit, view, obey=not no_policy, started_at=player.date, stream=stream, replay=played
        ) as run:
            view.started_at = run.started_at
            if recording and run.model:
                next(same_gravity(run.model, player.windows(), recording.name))
            player.play(run, speed, obey=not no_policy)
        if run.successor:
            tell(f"You were moved to {version_of(run.successor)} meanwhile. The next `situa live` uses it.")
        if not player.date:
            tell(
                "The files have no date, so their results are dated from now on. Playing them again stores them again."
            )
    else:
        view = LiveView()
        shift = Shift(client, kit, view, sensor, obey=not no_policy, seconds=math.inf if seconds is None else seconds)
        shift.monitor(wifi=not no_wifi, sound=not no_sound)
        kit = shift.kit
    _sum_up(client, kit, view)


def spool(
    send: Annotated[bool, typer.Option("--send", help="Send them now, those set aside too.")] = False,
    discard: Annotated[bool, typer.Option("--discard", help="Delete them for good.")] = False,
) -> None:
    """Show the windows that the server has not yet stored."""
    problems: list[str] = []
    if send:
        for own in left_behind(problems):
            own.offer_again()
            own.close()
        _send_backlog(saved_client())
    problems.clear()
    found = 0
    for own in left_behind(problems):
        if own.waiting or own.refused:
            found += 1
            whose = f"{own.label.patient} at {own.label.url}, from {own.label.started_at.astimezone():%Y-%m-%d %H:%M}"
            print(f"{whose}: {own.waiting:,} waiting, {own.refused:,} set aside{', now deleted' * discard}")
        own.close(discard=discard)
    for waiting in in_use():
        print(f"A `situa live` that is still running: {waiting:,} waiting")
    for problem in problems:
        warn(problem)
    if not found:
        print("No windows are waiting from runs that have ended.")
    tell(f"{spooled_bytes() / 2**20:.1f} of {MAX_SPOOL_BYTES // 2**20:,} MB are used, in {spool_folder()}.")


def _send_backlog(client: Client) -> None:
    with LiveRun(client, Kit.for_backlog(client), LiveView(), backlog_only=True) as run:
        if not run.drain(PATIENCE_S):
            raise ServerError(f"{client.url} does not answer. {run.waiting:,} windows still wait.")


def _require_model(kit: Kit, *, motion: bool) -> None:
    model = kit.prescription["model"]
    if not model or (motion and not model["activities"]):
        raise InputError(
            f"{kit.scenario.name} (prescription {kit.prescription['id']}) is not trained yet. Run `situa teach` first, "
            "or choose an earlier prescription with --prescription ID."
        )


def _sum_up(client: Client, kit: Kit, view: LiveView) -> None:
    page = f"{client.url}/care/prescriptions/{kit.prescription['id']}/"
    if not view.answers:
        return
    day = view.started_at.astimezone(ZoneInfo(kit.me["time_zone"])).date()
    tell(f"{view.answers:,} results are stored. See them at {page}?day={day}")
    if view.repeats:
        tell(
            f"{view.repeats:,} were stored before, and kept their answers, whatever the model or policy is now. "
            "Add --new-stream to classify them afresh."
        )
