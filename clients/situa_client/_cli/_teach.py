"""`situa teach`."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from situa_client._cli._guide import Guide
from situa_client._cli._inputs import (
    DETECT,
    MotionFiles,
    SurroundingsFile,
    load_surroundings,
    motion_uploads,
    with_file_flags,
)
from situa_client._cli._online import PrescriptionId, warn_of_locations
from situa_client._cli._ports import SensorOptions
from situa_client._cli._reports import show_training
from situa_client._cli._sensing import NoSound, NoWifi, sensing
from situa_client._cli._terminal import progress_bar, tell
from situa_client._client import Client
from situa_client._errors import ServerError
from situa_client._kit import Kit
from situa_client._lessons import Course
from situa_client._login import saved_client
from situa_sensors import InputError, ReadOptions, Surroundings

_RESUME = "What was recorded is kept. Run `situa teach` again to carry on."


@with_file_flags
def teach(
    motion: MotionFiles = None,
    surroundings: SurroundingsFile = None,
    prescription: PrescriptionId = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Train on this alone, not on earlier training too.")
    ] = False,
    sensor: SensorOptions = None,
    minutes: Annotated[float, typer.Option(min=0.01, max=60, metavar="N", help="To record of each activity.")] = 3.0,
    countdown: Annotated[int, typer.Option(min=0, max=600, metavar="SECONDS", help="To get ready in.")] = 5,
    restart: Annotated[bool, typer.Option("--restart", help="Discard the steps recorded so far.")] = False,
    everything: Annotated[
        bool, typer.Option("--all", help="After a move to a new version, record every step, not only the new ones.")
    ] = False,
    no_wifi: NoWifi = False,
    no_sound: NoSound = False,
    options: ReadOptions = DETECT,
) -> None:
    """Train your prescription: step by step with your sensors, or from labelled files."""
    if sensor and (motion or surroundings):
        raise InputError("Give either --sensor, or labelled files.")
    client = saved_client()
    kit = Kit.fetch(client, prescription)
    if motion or surroundings:
        heard = warn_of_locations(kit, load_surroundings(surroundings))
        return _upload(client, kit, motion or (), heard, replace, options)

    course = Course(client.url, kit.prescription["id"], kit.scenario)
    if restart:
        course.discard()
    if kit.prescription.get("follows") and not (everything or replace):
        course.narrow_to(**_still_to_train(client, kit.prescription["id"]))
        if not course.lessons:
            return tell("Your recordings cover this version, so there is nothing to record. --all records more.")
        tell("Your earlier recordings are used again, so only what is new is asked for.")
    try:
        if not all(map(course.is_done, course.lessons)):
            with sensing(kit.scenario, sensor, wifi=not no_wifi, sound=not no_sound) as (controller, listener):
                seconds = max(60 * minutes, 2 * kit.scenario.window_s)
                if not Guide(kit, controller, listener, seconds, countdown).teach(course):
                    return tell(f"\n{_RESUME}")
    except KeyboardInterrupt:
        return tell(f"\n{_RESUME}")
    if not any(map(course.is_done, course.lessons)):
        raise InputError("Every step was skipped, so there is nothing to train on.")
    try:
        _upload(client, kit, course.motion(), course.surroundings(), replace)
    except ServerError as error:
        raise ServerError(f"{error} {_RESUME}") from None
    course.discard()


def _still_to_train(client: Client, prescription: int) -> dict[str, list[str]]:
    """It is known for certain once the server has learnt the earlier recordings."""
    for job in client.each(f"prescriptions/{prescription}/training/"):
        if job["status"] in ("queued", "running"):
            with progress_bar("Learning your earlier recordings") as progress:
                client.finished(prescription, job, lambda job: progress(job["progress"]))
    return dict(client.request("GET", f"prescriptions/{prescription}/")["to_train"])


def _upload(
    client: Client,
    kit: Kit,
    motion: Sequence[Path],
    heard: Sequence[Surroundings],
    replace: bool,
    options: ReadOptions = DETECT,
) -> None:
    with motion_uploads(motion, options) as files, progress_bar("Training on the server") as progress:
        sendable = list(map(kit.sendable, heard))
        job = client.teach(
            kit.prescription["id"], files, sendable, replace=replace, on_job=lambda job: progress(job["progress"])
        )
    show_training(job["report"])
    tell(f"Trained {kit.scenario.name} (prescription {kit.prescription['id']}).")
    with suppress(ServerError):
        Kit.fetch(client, kit.prescription["id"])  # so that monitoring can start with no server
