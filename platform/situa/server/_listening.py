"""Opens the server's port, and can take both HTTP and HTTPS on it."""

import asyncio
import os
import socket
import ssl
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress

from situa._command_error import Error

BACKLOG = 4096  # connections not yet accepted: after a restart, every client comes back at once
_OPEN_FILES = (2**16, 10_240)  # the second is the most that macOS grants
_TLS_HANDSHAKE = b"\x16"  # the first byte of one, and of no HTTP request
_FIRST_BYTE_S = 30  # browsers open connections before they need them
_PAUSE_S = (0.001, 0.1)  # between looks for that byte: at first, and at most


def listen(host: str, ports: Sequence[int]) -> socket.socket:
    """A socket on the first free one of `ports`."""
    for port in ports:
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            listener = socket.create_server((host, port), family=family, backlog=BACKLOG)
            # Connections inherit it. Without it, the second of two small writes waits 40 ms for an acknowledgement.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return listener
        except OSError as error:
            problem = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
    raise Error(f"Cannot listen on {host}, port {ports[0]}: {problem}. Choose another --port.")


def allow_many_sockets() -> None:
    """Each is an open file, and most systems start a process with room for 1,024 or fewer."""
    if sys.platform == "win32":
        return
    import resource

    now, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in _OPEN_FILES:
        with suppress(ValueError, OSError):
            if 0 <= now < wanted:
                resource.setrlimit(resource.RLIMIT_NOFILE, (min(wanted, most) if most >= 0 else wanted, most))
            return


def address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


async def accept_both(listener: socket.socket, protocol: Callable[[], asyncio.Protocol], tls: ssl.SSLContext) -> None:
    """Hands each connection to a new protocol, through TLS if that is how it begins. Runs until cancelled."""
    loop = asyncio.get_running_loop()

    async def hand_over(connection: socket.socket) -> None:
        try:
            first = await asyncio.wait_for(_first_byte(connection), _FIRST_BYTE_S)
            await loop.connect_accepted_socket(protocol, connection, ssl=tls if first == _TLS_HANDSHAKE else None)
        except OSError:  # such as a phone that does not trust the certificate yet
            connection.close()

    listener.setblocking(False)
    starting: set[asyncio.Task[None]] = set()  # the loop holds its tasks only weakly
    while True:
        try:
            connection, _ = await loop.sock_accept(listener)
        except OSError:  # the caller hung up, or there are too many files open for now
            await asyncio.sleep(_PAUSE_S[1])
            continue
        starting.add(task := asyncio.create_task(hand_over(connection)))
        task.add_done_callback(starting.discard)


async def _first_byte(connection: socket.socket) -> bytes:
    """It is left unread. Windows' event loop cannot wait for a byte without taking it, hence the polling."""
    connection.setblocking(False)
    pause_s = _PAUSE_S[0]
    while True:
        try:
            return connection.recv(1, socket.MSG_PEEK)
        except BlockingIOError:
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, _PAUSE_S[1])
