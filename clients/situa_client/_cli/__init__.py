"""The `situa` command."""

import atexit
import gc
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from situa_client._cli._terminal import tell
from situa_client._errors import ServerError
from situa_sensors import InputError

_BAD_INPUT = 2
# By heading: each command, and the module of this package that has a function or a group of its name.
_COMMANDS = {
    "With files": {
        **dict.fromkeys(("inspect", "train", "classify"), "_offline"),
        **{"evaluate": "_evaluate", "correct": "_models", "tune": "_tune", "bouts": "_bouts", "battery": "_battery"},
        **{"label": "_label", "features": "_models", "examples": "_offline", "network": "_models"},
    },
    "With sensors": {name: f"_{name}" for name in ("sensors", "record", "calibrate", "simulate")},
    "With a server": {
        **dict.fromkeys(("login", "logout", "prescribe"), "_online"),
        **{"teach": "_teach", "upload": "_upload", "live": "_live", "spool": "_live"},
    },
    "A patient's choices": {**dict.fromkeys(("pause", "resume", "privacy", "here"), "_privacy"), "share": "_online"},
}


def main() -> None:
    atexit.register(gc.freeze)  # else Python walks all of numba's objects before it exits
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")  # results are UTF-8 whatever the system's code page
    try:
        _app(sys.argv[1] if len(sys.argv) > 1 else "")(prog_name="situa")
    except (InputError, ServerError) as error:
        tell(f"Error: {error}", "red")
        sys.exit(_BAD_INPUT)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _app(wanted: str) -> typer.Typer:
    """With only the wanted command, if there is such a one: importing the others takes a fifth of a second."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, callback=_situa)
    every = [(name, module, heading) for heading, own in _COMMANDS.items() for name, module in own.items()]
    for name, module, heading in [own for own in every if own[0] == wanted] or every:
        if isinstance(command := getattr(import_module(f"{__name__}.{module}"), name), typer.Typer):
            app.add_typer(command, name=name, rich_help_panel=heading)
        else:
            app.command(name, rich_help_panel=heading)(command)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("situa"))
        raise typer.Exit


def _situa(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Tell context and activity from wearable sensors. Not a certified medical device."""
