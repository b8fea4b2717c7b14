"""Keeps a phone signed in: a patient who came by invitation may have no password."""

from datetime import timedelta

from django.http import HttpRequest

_UNUSED_FOR = timedelta(days=180)
_KEY = "stays_signed_in"


def stay_signed_in(request: HttpRequest) -> None:
    request.session[_KEY] = True
    renew(request)


def renew(request: HttpRequest) -> None:
    if request.session.get(_KEY):
        request.session.set_expiry(_UNUSED_FOR)
