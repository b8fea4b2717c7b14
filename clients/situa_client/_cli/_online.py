"""The commands that talk to a server."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from situa_classifiers._scenario_file import scenario_text
from situa_client._cli._inputs import load_scenario
from situa_client._cli._terminal import tell, warn
from situa_client._client import Client
from situa_client._errors import CodeNeeded, ServerError
from situa_client._kit import Kit
from situa_client._login import forget_login, save_login, saved_client
from situa_client._password import read_password
from situa_sensors import Surroundings

PrescriptionId = Annotated[
    int | None, typer.Option(metavar="ID", help="Which prescription, if not the newest.", show_default=False)
]


def login(
    url: Annotated[str, typer.Argument(help="The server, such as http://127.0.0.1:8000.")],
    username: Annotated[str, typer.Option(metavar="NAME", help="Your account.")],
    password_stdin: Annotated[
        bool, typer.Option("--password-stdin", help="Read the password from standard input.")
    ] = False,
    code: Annotated[
        str, typer.Option("--code", metavar="CODE", help="For two-step sign-in. Else it is asked.", show_default=False)
    ] = "",
) -> None:
    """Sign in to a server, and remember it for the other commands."""
    url, password = Client(url).url, read_password(password_stdin)
    try:
        client = Client.sign_in(url, username, password, code)
    except CodeNeeded as needed:
        if code:
            raise
        if not sys.stdin.isatty():
            raise CodeNeeded(f"{needed} Give it with --code.") from None
        client = Client.sign_in(url, username, password, typer.prompt("Code from your authenticator app", err=True))
    save_login(client)
    tell(f"Signed in to {client.url} as {username}.")


def logout() -> None:
    """Revoke this machine's token and forget it."""
    try:
        saved_client().request("DELETE", "auth/token/")
    except ServerError as error:
        warn(f"The token could not be revoked, and is only forgotten here. {error}")
    forget_login()
    tell("Signed out.")


def prescribe(
    scenario: Annotated[Path, typer.Argument(help="A scenario file, in YAML or JSON.")],
    patient: Annotated[str, typer.Option(metavar="NAME", help="A patient in your care.")],
    keep_raw_days: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Delete raw signal after N days. By default it is kept.")
    ] = None,
) -> None:
    """Give a scenario to a patient, and print the prescription's id."""
    document = load_scenario(scenario)
    asked = {"patient": patient, "document": scenario_text(document), "keep_raw_days": keep_raw_days}
    prescription = saved_client().request("POST", "prescriptions/", json=asked)
    if prescription.get("keep_raw_days") != keep_raw_days:
        tell("Warning: this server is too old to delete raw signal, and will keep it. Upgrade it.")
    tell(f"Prescribed {document.name} to {patient}.")
    print(prescription["id"])


def share(
    stop: Annotated[bool, typer.Option("--stop", help="Take your agreement back.")] = False,
    prescription: PrescriptionId = None,
) -> None:
    """Agree that your training motion may help to train other patients on the same scenario."""
    client = saved_client()
    own = client.own_prescription(prescription)
    client.request("DELETE" if stop else "PUT", f"prescriptions/{own['id']}/sharing/")
    if stop:
        tell("Your training is no longer used for others. Their present models keep it until they train again.")
    else:
        tell(f"Your training now helps others on {own['scenario']['name']}.")
        tell("Their models will hold summaries of your movement, but not your name, recordings or results.")


def warn_of_locations(kit: Kit, surroundings: list[Surroundings]) -> list[Surroundings]:
    """A location leaves this machine only if the patient has agreed, and then as hashes."""
    if (
        kit.scenario.uses_location
        and not kit.choices["use_location"]
        and any(seen != seen.without_location() for seen in surroundings)
    ):
        warn("Locations are left out. Agree to their use with `situa privacy --location`.")
    return surroundings
