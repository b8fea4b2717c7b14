"""Counts failed attempts in the database, and refuses those past a limit."""

import math
from collections.abc import Callable, Sequence
from datetime import timedelta
from ipaddress import IPv6Address, ip_address, ip_network
from typing import NamedTuple, TypeVar

from django.db import transaction
from django.http import HttpRequest
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import ngettext
from rest_framework.exceptions import APIException

from situa.signin.models import Count, Place

_Found = TypeVar("_Found")
_IPV6_PREFIX = 64  # one subscriber has all of it


class TooMany(APIException):
    status_code = 429

    def __init__(self, wait_s: float) -> None:
        self.wait = max(1, math.ceil(wait_s))  # REST sends it as Retry-After
        minutes = math.ceil(self.wait / 60)
        text = ngettext(
            "Too many attempts. Try again in %(minutes)s minute.",
            "Too many attempts. Try again in %(minutes)s minutes.",
            minutes,
        )
        super().__init__(text % {"minutes": minutes})


class Limit(NamedTuple):
    """So many failures, within so many minutes of the first."""

    name: str
    failures: int
    minutes: int

    def of(self, *subject: object) -> "Counter":
        return Counter(self, hashed(self.name, *subject))


class Counter(NamedTuple):
    limit: Limit
    key: str

    def clear(self) -> None:
        Count.objects.filter(key=self.key).delete()


def hashed(*parts: object) -> str:
    return salted_hmac(__name__, ascii(parts), algorithm="sha256").hexdigest()


def address_of(request: HttpRequest) -> str:
    """Uvicorn has already put the client's in place of a trusted proxy's."""
    try:
        address = ip_address(request.META.get("REMOTE_ADDR", ""))
    except ValueError:
        return ""
    if isinstance(address, IPv6Address):
        return str(address.ipv4_mapped or ip_network((int(address), _IPV6_PREFIX), strict=False))
    return str(address)


def attempt(counters: Sequence[Counter], check: Callable[[], _Found]) -> _Found:
    """What `check` finds, which is false for a failure. Raises TooMany past a limit, whatever it would have found.

    The limits are looked at again afterwards, under a lock. So of many guesses at once only the allowed number
    learn anything, while any number of right ones get through.
    """
    _refuse_if_spent(counters, Count.objects.in_bulk([own.key for own in counters]))
    found = check()
    settle(counters, failed=not found)
    return found


@transaction.atomic
def settle(counters: Sequence[Counter], *, failed: bool) -> None:
    now, keys = timezone.now(), sorted(own.key for own in counters)  # in one order, so no two wait for each other
    if failed:
        Count.objects.bulk_create([Count(key=key, until=now) for key in keys], ignore_conflicts=True)
    rows = {own.key: own for own in Count.objects.select_for_update().filter(key__in=keys).order_by("key")}
    _refuse_if_spent(counters, rows)
    for limit, key in counters if failed else ():
        row = rows.get(key) or Count(key=key, until=now)  # it may just have been forgotten
        if row.until <= now or not row.failures:
            row.failures, row.until = 0, now + timedelta(minutes=limit.minutes)
        row.failures += 1
        row.save()


def _refuse_if_spent(counters: Sequence[Counter], rows: dict[str, Count]) -> None:
    now = timezone.now()
    ends = [rows[key].until for limit, key in counters if key in rows and rows[key].failures >= limit.failures]
    if ends and max(ends) > now:
        raise TooMany((max(ends) - now).total_seconds())


@transaction.atomic
def forget_lapsed() -> None:
    lapsed = Count.objects.select_for_update(skip_locked=True).filter(until__lt=timezone.now())
    Count.objects.filter(key__in=lapsed.values("key")).delete()
    Place.objects.filter(until__lt=timezone.now()).delete()
