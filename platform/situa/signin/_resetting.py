"""Links that set a new password. The secret comes after the #, which browsers send to no server, proxy or Referer."""

import logging
from datetime import timedelta

from django.conf import settings
from django.contrib.auth.hashers import make_password
from django.contrib.auth.tokens import default_token_generator as tokens
from django.core.mail import EmailMessage
from django.db import transaction
from django.db.models import Q
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.http import base36_to_int, int_to_base36

from situa.accounts.models import User
from situa.signin._doors import count_bad_link, forgive
from situa.signin._limits import Limit, address_of, settle
from situa.signin.models import ResetRequest

_log = logging.getLogger(__name__)
_FOR_NAME = Limit("resets for name", 3, minutes=15)
_FROM_ADDRESS = Limit("resets from address", 20, minutes=15)
_RETRY_AFTER = timedelta(minutes=2)  # longer than a living sender takes to time out
_GIVEN_UP_AFTER = timedelta(minutes=30)
_LARGEST_ID = 2**63 - 1
_BODY = """Someone asked for a new password for the Situa account {name}. To choose one, open:

{link}

The link works once, for an hour. If you did not ask, do nothing: your password stays as it is.
"""


def ask_for_reset(request: HttpRequest, who: str) -> None:
    """Does the same whether or not anyone has that username or email address."""
    settle([_FOR_NAME.of(who.casefold()), _FROM_ADDRESS.of(address_of(request))], failed=True)
    ResetRequest.objects.create(who=who)


def reset_link(user: User, site: str) -> str:
    """It stops working when the password or the email address changes, or when they sign in on the page."""
    return f"{site}{reverse('new-password')}#{int_to_base36(user.pk)}.{tokens.make_token(user)}"


def holder_of(request: HttpRequest, link: str) -> User | None:
    """Of a link that works, or of what follows its #. Looking does not use it up."""
    number, _, token = link.rpartition("#")[2].strip().partition(".")
    try:
        user = User.objects.filter(pk=min(base36_to_int(number), _LARGEST_ID), is_active=True).first()
    except ValueError:
        user = None
    if user and token.isascii() and tokens.check_token(user, token):
        return user
    count_bad_link(request)
    return None


def reset_password(request: HttpRequest, user: User, password: str) -> bool:
    """False if another use of the link came first. It signs nobody in, so a code is still asked for.

    Sessions end with the old password. A patient's tokens stay, so that their sensors go on sending.
    """
    hashed = make_password(password)
    with transaction.atomic():
        changed = User.objects.filter(pk=user.pk, password=user.password).update(password=hashed)
        if changed and not user.is_patient:
            user.tokens.filter(access="").revoke()
    if changed:
        forgive(request, user)
    return bool(changed)


def send_reset_emails() -> None:
    if not settings.SITUA_EMAIL_URL:
        return
    for asked in ResetRequest.objects.filter(due_at__lte=timezone.now()).order_by("pk"):
        row = ResetRequest.objects.filter(pk=asked.pk)
        claimed = row.filter(due_at=asked.due_at).update(due_at=timezone.now() + _RETRY_AFTER)
        if claimed and (asked.asked_at < timezone.now() - _GIVEN_UP_AFTER or _sent(asked)):
            row.delete()


def _sent(asked: ResetRequest) -> bool:
    named = User.objects.filter(Q(username=asked.who) | Q(email__iexact=asked.who), is_active=True).exclude(email="")
    try:
        for user in named:
            body = _BODY.format(name=user.username, link=reset_link(user, settings.SITUA_URL))
            headers = {"Auto-Submitted": "auto-generated"}
            EmailMessage("Situa: choose a new password", body, to=[user.email], headers=headers).send()
    except (OSError, ValueError) as error:  # by its kind alone: a mail server's answer may quote the link
        _log.warning("%s could not be emailed, and will be tried again: %s", asked, type(error).__name__)
        return False
    return True
