"""Runs the web server."""

import os
import socket
import threading
from argparse import ArgumentTypeError
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import uvicorn
from django.conf import settings
from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from filelock import FileLock

from situa._command_error import Error
from situa.server._chores import start_chores
from situa_classifiers._warm_up import warm_up
from situa_client._messages import MAX_MESSAGE_BYTES

DEFAULT_PORT = 8000
LOOPBACK = "127.0.0.1"
_SHUTDOWN_S = 3


def port_number(text: str) -> int:
    if not (text.isdecimal() and int(text) <= 65535):
        raise ArgumentTypeError(f"expected a port from 0 to 65535, found {text!r}")
    return int(text)


def migrate() -> None:
    with FileLock(settings.SITUA_DATA_DIR / "migrate.lock"):  # commands that start together take turns
        executor = MigrationExecutor(connection)
        if connection.vendor == "sqlite" and Path(name := connection.settings_dict["NAME"]).exists():
            Path(name).chmod(0o600)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", verbosity=0, interactive=False)


def listen(host: str, ports: Sequence[int]) -> socket.socket:
    """A socket on the first free one of `ports`."""
    for port in ports:
        try:
            return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except OSError as error:
            problem = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
    raise Error(f"Cannot listen on {host}, port {ports[0]}: {problem}. Choose another --port.")


def address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def serve(listener: socket.socket, on_stop: Callable[[], None] = lambda: None) -> None:
    """Serve until told to stop."""
    start_chores()
    threading.Thread(target=warm_up, name="warm-up", daemon=True).start()
    config = uvicorn.Config(
        "situa.asgi:application",
        lifespan="off",
        ws_max_size=MAX_MESSAGE_BYTES,
        access_log=False,  # addresses name patients
        log_config=None,
        server_header=False,
        timeout_graceful_shutdown=_SHUTDOWN_S,
    )

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            on_stop()
            await super().shutdown(sockets)

    with suppress(KeyboardInterrupt):
        Server(config).run([listener])
