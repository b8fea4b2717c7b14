"""Every check of a password, a code or a link. Each raises TooMany past its limits."""

from datetime import timedelta

from django.contrib.auth import authenticate
from django.http import HttpRequest
from django.utils import timezone

from situa.accounts.models import User
from situa.signin._limits import Limit, address_of, attempt, hashed, settle
from situa.signin.models import Authenticator, Place

_NAME_AT_ADDRESS = Limit("name at address", 5, minutes=5)
_NAME = Limit("name", 20, minutes=15)  # more than one address can spend in that time
_ADDRESS = Limit("address", 100, minutes=5)  # a whole hospital may share it
_OWN_PASSWORD = Limit("own password", 5, minutes=5)
_CODE = Limit("code", 5, minutes=15)  # only someone who has the password can spend these
_BAD_LINKS = Limit("bad links", 20, minutes=5)
_PLACE_KNOWN_FOR = timedelta(days=90)


def password_holder(request: HttpRequest, username: str, password: str) -> User | None:
    """Whose password it is. They may still owe a code."""
    name, address = User.normalize_username(username), address_of(request)
    place, here = hashed("place", name, address), _NAME_AT_ADDRESS.of(name, address)
    known = Place.objects.filter(key=place, until__gt=timezone.now()).exists()
    counters = [here, _NAME.of(name, known), *([] if known else [_ADDRESS.of(address)])]
    user = attempt(counters, lambda: authenticate(request, username=username, password=password))
    if not isinstance(user, User):
        return None
    here.clear()
    return user


def remember_place(request: HttpRequest, user: User) -> None:
    """Once they are fully signed in."""
    key = hashed("place", User.normalize_username(user.username), address_of(request))
    Place.objects.update_or_create(key=key, defaults={"user": user, "until": timezone.now() + _PLACE_KNOWN_FOR})


def forgive(request: HttpRequest, user: User) -> None:
    """Whoever has reset a password has usually just spent their tries on the old one."""
    _NAME_AT_ADDRESS.of(User.normalize_username(user.username), address_of(request)).clear()
    remember_place(request, user)


def is_own_password(user: User, typed: str) -> bool:
    """For someone who is signed in. Counted apart, so that no stranger can stand in their way."""
    return attempt([_OWN_PASSWORD.of(user.pk)], lambda: user.check_password(typed))


def is_own_code(authenticator: Authenticator, typed: str) -> bool:
    counter = _CODE.of(authenticator.pk)
    if right := attempt([counter], lambda: authenticator.spend(typed)):
        counter.clear()
    return right


def count_bad_link(request: HttpRequest) -> None:
    """A good link always works: it is too long to guess, and is the way in for someone who is locked out."""
    settle([_BAD_LINKS.of(address_of(request))], failed=True)
