"""Closed accounts that keep a name on old records."""

import secrets

from situa.accounts.models import User

_NAME_CHARACTERS = 150


def stand_in(name: str, role: str) -> User:
    """It has no password, no address and no patients, and its username is nobody's."""
    username = f"stand-in-{secrets.token_hex(6)}"
    return User.objects.create_user(username, first_name=name[:_NAME_CHARACTERS], role=role, is_active=False)
