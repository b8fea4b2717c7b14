"""Where a webhook may go. Nothing here looks a name up or connects."""

import re
import socket
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network
from typing import NamedTuple
from urllib.parse import urlsplit

from django.conf import settings

from situa_sensors import InputError

Address = IPv4Address | IPv6Address
_PORTS = {"http": 80, "https": 443}
_NAME = re.compile(r"(?=.{1,254}$)([a-z0-9_-]{1,63}\.)*[a-z0-9_-]{1,63}\.?")
# A resolver takes a host that ends in a number for an IPv4 address: 2130706433, 0x7f.1 and 0177.0.0.1 are one.
_ENDS_IN_NUMBER = re.compile(r"(.*\.)?([0-9]+|0x[0-9a-f]*)")
# Outside this lie loopback, link-local, private and multicast addresses, and IPv4 ones in disguise, as by NAT64.
_PUBLIC_IPV6 = IPv6Network("2000::/3")
# Some releases of Python take these for public.
_NOT_PUBLIC = tuple(
    ip_network(own)
    for own in (
        "168.63.129.16/32",  # Azure's host agent
        "192.0.0.0/24",  # protocol assignments
        "192.88.99.0/24",  # 6to4 relays
        "2001::/23",  # protocol assignments, and Teredo
        "2002::/16",  # 6to4
        "3fff::/20",  # documentation
    )
)
_HOW_TO_ALLOW = "Whoever runs this server can allow its network in SITUA_WEBHOOK_NETWORKS."


class Destination(NamedTuple):
    scheme: str
    host: str  # in ASCII
    port: int
    path: str  # with its query
    address: Address | None  # None: the host is a name, to be looked up at each send

    @property
    def host_header(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return host if self.port == _PORTS[self.scheme] else f"{host}:{self.port}"


def allowed_networks() -> list[IPv4Network | IPv6Network]:
    return [ip_network(own) for own in settings.SITUA_WEBHOOK_NETWORKS]


def destination_of(url: str) -> Destination:
    """Raises InputError for all that can be refused without looking a name up."""
    if not url.isprintable() or re.search(r"[\s\\]", url):
        raise InputError("The URL has a space, a backslash or a control character. Remove or percent-encode it.")
    try:
        parts = urlsplit(url)
        host = (parts.hostname or "").encode("idna").decode().lower()
        port = _PORTS[parts.scheme] if parts.port is None else parts.port
        address = _spelt_by(host)
    except (ValueError, KeyError, OSError):
        port = 0
    if not port or parts.scheme not in _PORTS:
        raise InputError("Give a URL such as https://records.example.org/situa.")
    if "@" in parts.netloc:
        raise InputError("Leave the user name and password out of the URL. The receiver can check the signature.")
    if address:
        check_address(address, parts.scheme)
    elif parts.scheme == "http" and not allowed_networks():
        raise InputError(f"Use https. Plain http goes only to an allowed network. {_HOW_TO_ALLOW}")
    return Destination(parts.scheme, host, port, (parts.path or "/") + (parts.query and f"?{parts.query}"), address)


def check_address(address: Address, scheme: str) -> None:
    meant = getattr(address, "ipv4_mapped", None) or address
    if any(meant in network for network in allowed_networks()):
        return
    if not _is_public(address):
        raise InputError(f"{meant} is a private or reserved address. {_HOW_TO_ALLOW}")
    if scheme != "https":
        raise InputError(f"Use https for {address}. Plain http goes only to an allowed network. {_HOW_TO_ALLOW}")


def _is_public(address: Address) -> bool:
    if address.is_multicast or any(address in network for network in _NOT_PUBLIC):
        return False
    return address.is_global and (address.version == 4 or address in _PUBLIC_IPV6)


def _spelt_by(host: str) -> Address | None:
    bare = host.removesuffix(".")
    if ":" in host and "%" not in host:
        return IPv6Address(host)
    if not _NAME.fullmatch(host):
        raise ValueError(host)
    if _ENDS_IN_NUMBER.fullmatch(bare):
        return ip_address(socket.inet_aton(bare))
    return IPv4Address("127.0.0.1") if bare.rpartition(".")[2] == "localhost" else None
