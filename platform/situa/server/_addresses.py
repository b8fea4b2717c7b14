"""This machine's addresses on private networks. They are read from its adapters, so nothing is sent."""

from argparse import ArgumentTypeError
from ipaddress import IPv4Address, IPv4Network

import ifaddr

LOOPBACK = "127.0.0.1"
# The likeliest to be a phone's WiFi comes first. The last is for private networks such as Tailscale's.
_PRIVATE = tuple(map(IPv4Network, ("192.168.0.0/16", "10.0.0.0/8", "172.16.0.0/12", "100.64.0.0/10")))
NETWORKS = (*_PRIVATE, IPv4Network("127.0.0.0/8"))
# Adapters that lead to containers and virtual machines, never to a phone.
_VIRTUAL = ("docker", "br-", "veth", "virbr", "vboxnet", "vmnet", "podman", "hyper-v", "virtualbox", "vmware")


def private_addresses() -> list[str]:
    real = [own for own in ifaddr.get_adapters() if not own.nice_name.lower().startswith(_VIRTUAL)]
    found = dict.fromkeys(IPv4Address(own.ip) for adapter in real for own in adapter.ips if own.is_IPv4)
    return [str(address) for network in _PRIVATE for address in found if address in network]


def private_address(text: str) -> str:
    """For a command's option."""
    try:
        if any(IPv4Address(text) in network for network in NETWORKS):
            return text
    except ValueError:
        pass
    raise ArgumentTypeError(
        f"expected a private address such as 192.168.1.20, found {text!r}. For any other, use a TLS proxy"
    )
