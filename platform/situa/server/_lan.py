"""`--lan`: HTTPS for the phones on this machine's network."""

import io
import socket
import ssl
import sys
from collections.abc import Awaitable, Callable
from typing import Any

import segno
from django.conf import settings

from situa.server._addresses import LOOPBACK, private_address, private_addresses
from situa.server._certificates import certificates
from situa.server._listening import listen

_Event = dict[str, Any]
# All that the network gets over plain HTTP: what a phone needs before it trusts the certificate.
_BEFORE_TRUST = ("/connect/", "/static/situa/", "/static/server/")
_STEPS = """
On a phone on the same network, scan this code or open {link}

{code}
The first time, that page has you trust the certificate "{name}":
  iPhone   Download it in Safari. Install it in Settings > General > VPN & Device Management.
           Then switch it on in Settings > General > About > Certificate Trust Settings.
  Android  Download it. In Settings, search for "CA certificate", and install the file.
Its SHA-256 fingerprint, which the phone shows among its details, must be
  {fingerprint}
Situa then opens at {url}/app/"""


def add_lan_option(add_argument: Callable[..., object]) -> None:
    add_argument(
        "--lan",
        nargs="?",
        const=True,
        type=private_address,
        metavar="ADDRESS",
        help="Also serve HTTPS to phones on this network, with a local certificate: on ADDRESS, or each private one.",
    )


class Lan:
    """It shares the port of `local`, where plain HTTP goes on working for this machine's own programs."""

    def __init__(self, local: socket.socket, chosen: str | bool) -> None:
        port, addresses = local.getsockname()[1], [chosen] if isinstance(chosen, str) else private_addresses()
        if not addresses:
            print("Warning: no phone can reach this machine. Join a private network, and start again.", file=sys.stderr)
        self._addresses = list(dict.fromkeys([*addresses, LOOPBACK]))
        self.listeners = [local if own == LOOPBACK else listen(own, [port]) for own in self._addresses]
        self._certificates = certificates(settings.SITUA_DATA_DIR / "tls", self._addresses)
        self.tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        self.tls.load_cert_chain(self._certificates.server_file)
        self._place = f"{self._addresses[0]}:{port}"
        settings.ALLOWED_HOSTS = [*settings.ALLOWED_HOSTS, *addresses]
        settings.SITUA_LAN = {"place": self._place, **self._certificates._asdict()}

    def steps(self, invitation: str = "") -> str:
        """With an invitation's secret, the code signs that patient in."""
        link, code = f"http://{self._place}/connect/{'#' if invitation else ''}{invitation}", io.StringIO()
        # The compact form takes the terminal's own colours, and its characters are not in every encoding.
        if (sys.stdout.encoding or "").lower() == "utf-8":
            segno.make(link, micro=False).terminal(code, compact=True, border=2)
        else:
            segno.make(link, micro=False).terminal(code, border=2)
        text = _STEPS.format(link=link, code=code.getvalue(), url=f"https://{self._place}", **settings.SITUA_LAN)
        if others := self._addresses[1:-1]:
            text += f"\nIf the phone is on another of this machine's networks, give --lan {' or --lan '.join(others)}"
        return text


def guarded(application: Callable[..., Awaitable[None]]) -> Callable[..., Awaitable[None]]:
    """No record and no cookie crosses the network unencrypted."""

    async def guard(scope: _Event, receive: object, send: Callable[[_Event], Awaitable[None]]) -> None:
        (host, port), secure = scope["server"], scope["scheme"] in ("https", "wss")

        async def with_secure_cookies(event: _Event) -> None:
            if headers := event.get("headers"):
                cookies = [(name, value + b"; Secure") for name, value in headers if name.lower() == b"set-cookie"]
                others = [(name, value) for name, value in headers if name.lower() != b"set-cookie"]
                event = event | {"headers": others + cookies if secure else others}
            await send(event)

        if host == LOOPBACK and not secure:
            await application(scope, receive, send)
        elif secure or (scope["type"] == "http" and scope["path"].startswith(_BEFORE_TRUST)):
            await application(scope, receive, with_secure_cookies)
        elif scope["type"] == "http":
            headers = [(b"location", f"http://{host}:{port}/connect/".encode())]
            await send({"type": "http.response.start", "status": 303, "headers": headers})
            await send({"type": "http.response.body"})
        else:
            await send({"type": "websocket.close"})

    return guard
