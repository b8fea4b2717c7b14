"""One signed POST, to an address that has been checked, within a deadline."""

import asyncio
import base64
import hmac
import socket
import ssl
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib.metadata import version
from ipaddress import ip_address
from typing import NamedTuple
from urllib.parse import quote

import httpx

from situa.webhooks._addresses import Address, Destination, check_address
from situa_sensors import InputError

SECRET_PREFIX = "whsec_"
# For the whole exchange, so that an answer that drips in cannot keep a sender.
_DEADLINE_S = 15.0
# Short enough to leave time for a name's other addresses.
_CONNECT_S = _LOOK_UP_S = 5.0
_USER_AGENT = f"Situa/{version('situa')}"
_tls = cache(httpx.create_ssl_context)  # it trusts SSL_CERT_FILE, where a hospital names its own authority


class Outcome(NamedTuple):
    status: int | None = None  # None: there was no answer
    error: str = ""  # empty if it was delivered
    answer: str = ""


def signed_headers(secret: str, message_id: str, body: bytes) -> dict[str, str]:
    """As Standard Webhooks signs."""
    key, now = base64.b64decode(secret.removeprefix(SECRET_PREFIX)), str(int(time.time()))
    signature = base64.b64encode(hmac.digest(key, f"{message_id}.{now}.".encode() + body, "sha256")).decode()
    return {"webhook-id": message_id, "webhook-timestamp": now, "webhook-signature": f"v1,{signature}"}


def checked_addresses(to: Destination) -> list[Address]:
    """One refused address refuses the name. Raises InputError."""
    addresses = [to.address] if to.address else _look_up(to.host)
    for own in addresses:
        check_address(own, to.scheme)
    return addresses


def post(
    to: Destination, addresses: Sequence[Address], headers: dict[str, str], body: bytes, answer_bytes: int
) -> Outcome:
    """To the first of the addresses that can be reached. No more than `answer_bytes` of the answer's body is read."""
    status, answer = None, b""
    headers = headers | {"Host": to.host_header, "Content-Type": "application/json", "User-Agent": _USER_AGENT}
    path = quote(to.path, safe="/?%:@!$&'()*+,;=[]").encode()

    async def exchange(client: httpx.AsyncClient, address: Address) -> None:
        nonlocal status, answer
        url = httpx.URL(scheme=to.scheme, host=str(address), port=to.port, raw_path=path)
        name = {"sni_hostname": to.host.removesuffix(".")}  # which the certificate must bear
        async with client.stream("POST", url, content=body, headers=headers, extensions=name) as response:
            status, chunks = response.status_code, response.aiter_raw()
            while len(answer) < answer_bytes and (chunk := await anext(chunks, None)):
                answer = (answer + chunk)[:answer_bytes]

    async def try_each() -> None:
        timeout, plain = httpx.Timeout(None, connect=_CONNECT_S), {"Accept-Encoding": "identity"}
        client = httpx.AsyncClient(verify=_tls(), trust_env=False, timeout=timeout, headers=plain)
        async with client, asyncio.timeout(_DEADLINE_S):
            for place, address in enumerate(addresses, 1):
                try:
                    return await exchange(client, address)
                except (httpx.ConnectError, httpx.ConnectTimeout):
                    if place == len(addresses):
                        raise

    try:
        asyncio.run(try_each())
    except (httpx.HTTPError, OSError) as error:  # the deadline's TimeoutError is among the second
        if status is None:
            return Outcome(error=_in_words(error))
    assert status is not None
    return Outcome(status, _problem_with(status), answer.decode(errors="replace").replace("\0", ""))


def _look_up(name: str) -> list[Address]:
    waiter = ThreadPoolExecutor(1)  # the system's resolver takes no deadline
    try:
        found = waiter.submit(socket.getaddrinfo, name, None, type=socket.SOCK_STREAM).result(_LOOK_UP_S)
    except OSError:
        raise InputError(f"No address was found for {name}. Check its spelling, and this server's DNS.") from None
    finally:
        waiter.shutdown(wait=False)
    return list(dict.fromkeys(ip_address(own[4][0]) for own in found))


def _problem_with(status: int) -> str:
    if 200 <= status < 300:
        return ""
    if 300 <= status < 400:
        return f"The receiver answered {status}. Redirects are not followed, so give the final URL."
    return f"The receiver answered {status}."


def _in_words(error: BaseException) -> str:
    """Never the error's own text, which may quote the URL or the answer."""
    cause: BaseException | None = error
    while cause and not isinstance(cause, ssl.SSLCertVerificationError):
        cause = cause.__cause__ or cause.__context__
    if isinstance(cause, ssl.SSLCertVerificationError):
        return f"The receiver's certificate was refused: {cause.verify_message.rstrip('.')}."
    if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
        return "No connection could be made. Check the URL, and that the receiver is running."
    if isinstance(error, TimeoutError):
        return f"The receiver gave no answer within {_DEADLINE_S:g} s."
    return "The receiver hung up, or did not answer in HTTP."
