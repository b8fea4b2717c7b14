"""Runs the web server."""

import asyncio
import logging
import socket
import threading
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import uvicorn
from django.conf import settings
from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from filelock import FileLock

from situa._command_error import Error
from situa._data_folder import claim_serving
from situa._queue import resume_jobs
from situa.server._chores import start_chores, stop_chores
from situa.server._lan import Lan, guarded
from situa.server._listening import BACKLOG, accept_both, allow_many_sockets
from situa.server._tuning import tune
from situa.server.models import KeyInUse
from situa_classifiers._warm_up import warm_up
from situa_client._messages import MAX_MESSAGE_BYTES

DEFAULT_PORT = 8000
_log = logging.getLogger(__name__)
_SHUTDOWN_S = 3
# A socket that is being slowed down, or waits for its model after a restart, has its pongs read late too.
_PONG_WITHIN_S = 120
_MIGRATING = int.from_bytes(b"situa")  # names PostgreSQL's advisory lock
_OTHER_KEY = """This process's access-point key is not the one that the database has been used with, so it would \
recognise no patient's places. Give every process the same key: the file `access-point-key` in the first data folder, \
or its text in SITUA_ACCESS_POINT_KEY. If that key is lost, start once with `serve --new-access-point-key`; every \
patient must then teach their WiFi again."""
_NOT_ALONE = (
    "Another server is using this data folder. Without Redis, neither shows the other's streams or alerts live. "
    "Stop one, or set SITUA_REDIS_URL for both."
)


def port_number(text: str) -> int:
    if not (text.isdecimal() and int(text) <= 65535):
        raise ArgumentTypeError(f"expected a port from 0 to 65535, found {text!r}")
    return int(text)


def join_installation(*, new_key: bool = False) -> None:
    """What every lasting process does first."""
    migrate()
    if new_key:
        KeyInUse.objects.all().delete()
    if not KeyInUse.is_ours():
        raise Error(_OTHER_KEY)


@contextmanager
def own_turn() -> Iterator[None]:
    """Commands that start together take turns, whichever machines they are on."""
    if connection.vendor == "sqlite":
        with FileLock(settings.SITUA_DATA_DIR / "migrate.lock"):
            yield
        return
    import psycopg

    with connection.wrap_database_errors:  # past the pool, which would hide why it cannot connect
        own = psycopg.connect(**connection.get_connection_params())
    with own:
        own.execute("SELECT pg_advisory_xact_lock(%s)", [_MIGRATING])
        yield


def migrate() -> None:
    with own_turn():
        executor = MigrationExecutor(connection)
        if connection.vendor == "sqlite" and Path(name := connection.settings_dict["NAME"]).exists():
            Path(name).chmod(0o600)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", verbosity=0, interactive=False)


def serve(listener: socket.socket, lan: Lan | None, on_stop: Callable[[], None] = lambda: None) -> None:
    """Serve until told to stop."""
    from situa.asgi import application  # it loads every socket, which other commands need not wait for

    allow_many_sockets()
    first = claim_serving()
    if not settings.SITUA_REDIS_URL:
        if first:  # so whatever was running before is lost for certain
            resume_jobs(starting=True)
        else:
            _log.warning(_NOT_ALONE)
    connection.close()
    start_chores()
    tune()
    threading.Thread(target=warm_up, name="warm-up", daemon=True).start()
    config = uvicorn.Config(
        guarded(application) if lan else application,
        lifespan="off",
        backlog=BACKLOG,
        ws_ping_timeout=_PONG_WITHIN_S,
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
            await asyncio.to_thread(stop_chores)

    with suppress(KeyboardInterrupt):
        Server(config).run([] if lan else [listener])
