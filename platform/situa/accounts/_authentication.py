"""Bearer tokens and role checks for the REST routes."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import exceptions
from rest_framework.authentication import BaseAuthentication
from rest_framework.request import Request

from situa.accounts._services import admit
from situa.accounts.models import Role, Token, User, signed_in


class BearerAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, Token] | None:
        if not (header := request.headers.get("Authorization")):
            return None
        if not (token := Token.from_header(header)):
            raise exceptions.AuthenticationFailed(_why_not(header))
        if token.user.service:
            admit(token, request)  # here, where no view's own `permission_classes` can leave it out
        return token.user, token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


def _why_not(header: str) -> str:
    if Token.objects.in_header(header).of_services().exists():
        return "This service token has expired or was revoked. Make a new one at /accounts/tokens/."
    return "The token is unknown or revoked. Get one at /api/v1/auth/token/."


class _BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerAuthentication
    name = "bearer"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


def require_role(request: Request, *roles: Role, to: str) -> User:
    user = signed_in(request)
    if user.role not in roles:
        who = " and ".join(f"{role.value}s" for role in roles)
        raise exceptions.PermissionDenied(f"Only {who} may {to}, and {user.username} has the role {user.role}.")
    return user
