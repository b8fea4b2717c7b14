"""What the pages and the REST routes both do to someone's way of signing in."""

from django.conf import settings
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext

from situa.accounts.models import User, signed_in
from situa.audit._noting import note
from situa.audit._words import ACCOUNT
from situa.signin._doors import is_own_code, is_own_password
from situa.signin._resetting import reset_link
from situa.signin.models import Authenticator


def wrong_code() -> str:
    return gettext("That code is wrong, or was used already. Wait for the app’s next one, or give a recovery code.")


def begin_totp(user: User, password: str) -> Authenticator:
    """It takes the password, so that whoever finds a browser open cannot lock its owner out."""
    if user.is_patient:
        raise PermissionDenied("Only experts and clinicians use two-step sign-in.")
    _require_password(user, password)
    with transaction.atomic():
        User.objects.select_for_update().get(pk=user.pk)
        if Authenticator.of(user):
            raise ValidationError("Two-step sign-in is on already. To change apps, turn it off first.")
        Authenticator.objects.filter(user=user).delete()
        return Authenticator.objects.create(user=user)


def confirm_totp(user: User, code: str) -> list[str]:
    """Returns the recovery codes."""
    if (begun := Authenticator.objects.filter(user=user, confirmed=False).first()) is None:
        raise ValidationError("There is no set-up to confirm. Begin one first.")
    if not is_own_code(begun, code):
        raise ValidationError({"code": "That code is wrong. Check the phone’s clock, and give the app’s next one."})
    return begun.confirm()


def renew_recovery_codes(user: User, password: str, code: str) -> list[str]:
    return _proved(user, password, code).confirm()


def end_totp(user: User, password: str, code: str) -> None:
    _proved(user, password, code).delete()


def managed(request: HttpRequest, account: str) -> User:
    """Someone whom an administrator helps back in."""
    if not request.user.is_superuser:
        raise PermissionDenied("Only an administrator may do this. A patient gets back in by a new invitation.")
    person = get_object_or_404(User, pk=account)
    if person == request.user:
        raise PermissionDenied("For your own account, use the Account page, or ask another administrator.")
    note(request, [person], ACCOUNT)
    return person


def link_for(request: HttpRequest, person: User) -> str:
    if not person.is_active:
        raise ValidationError("The account is not active, so no link would work. Make it active first.")
    return reset_link(person, settings.SITUA_URL or request.build_absolute_uri("/").rstrip("/"))


def totp_state(request: HttpRequest) -> dict[str, object]:
    own = Authenticator.of(signed_in(request))
    return {"enabled": own is not None, "recovery_codes_left": len(own.recovery_digests) if own else 0}


def _proved(user: User, password: str, code: str) -> Authenticator:
    if (own := Authenticator.of(user)) is None:
        raise ValidationError("Two-step sign-in is off.")
    _require_password(user, password)
    if not is_own_code(own, code):
        raise ValidationError({"code": wrong_code()})
    return own


def _require_password(user: User, password: str) -> None:
    if not is_own_password(user, password):
        raise ValidationError({"password": gettext("That is not your password.")})
