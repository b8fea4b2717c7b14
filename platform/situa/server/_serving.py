"""Runs the web server."""

import asyncio
import socket
import threading
from argparse import ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import uvicorn
from django.conf import settings
from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from filelock import FileLock

from situa.server._chores import start_chores
from situa.server._lan import Lan, guarded
from situa.server._listening import accept_both
from situa_classifiers._warm_up import warm_up
from situa_client._messages import MAX_MESSAGE_BYTES

DEFAULT_PORT = 8000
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


def serve(listener: socket.socket, lan: Lan | None, on_stop: Callable[[], None] = lambda: None) -> None:
    """Serve until told to stop."""
    from situa.asgi import application  # it loads every socket, which other commands need not wait for

    start_chores()
    threading.Thread(target=warm_up, name="warm-up", daemon=True).start()
    config = uvicorn.Config(
        guarded(application) if lan else application,
        lifespan="off",
        ws_max_size=MAX_MESSAGE_BYTES,
        access_log=False,  # addresses name patients
        log_config=None,
        proxy_headers=not lan,  # phones connect directly, so no header may claim that HTTP was HTTPS
        server_header=False,
        timeout_graceful_shutdown=_SHUTDOWN_S,
    )

    accepting: list[asyncio.Task[None]] = []

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if lan:
                state = {"config": config, "server_state": self.server_state, "app_state": self.lifespan.state}
                protocol = partial(config.http_protocol_class, **state)
                accepting.extend(asyncio.create_task(accept_both(own, protocol, lan.tls)) for own in lan.listeners)

        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            on_stop()
            for task in accepting:
                task.cancel()
            await super().shutdown(sockets)

    with suppress(KeyboardInterrupt):
        Server(config).run([] if lan else [listener])
