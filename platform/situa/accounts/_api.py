"""Signing in and out, people and tokens."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import exceptions, mixins, serializers, status
from rest_framework.decorators import action
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView
from rest_framework.viewsets import GenericViewSet

from situa._rest import ID_PATTERN
from situa.accounts._authentication import BearerAuthentication, require_role
from situa.accounts.models import Role, Token, User, signed_in
from situa.signin._account import wrong_code
from situa.signin._doors import is_own_code, password_holder, remember_place
from situa.signin.models import Authenticator

_CODE_NEEDED = "This account also needs a code from its authenticator app, or a recovery code."


class CredentialsSerializer(serializers.Serializer[Any]):
    username = serializers.CharField(max_length=150)
    password = serializers.CharField(max_length=1024, trim_whitespace=False)
    code = serializers.CharField(
        max_length=64, required=False, allow_blank=True, help_text="With two-step sign-in: the app's, or for recovery."
    )


def _refuse_code(why: str) -> exceptions.AuthenticationFailed:
    return exceptions.AuthenticationFailed({"detail": why, "fields": {"code": [why]}})


class SignIn(APIView):
    authentication_classes = ()  # a revoked token left in the header must not stop anyone signing in again
    permission_classes = (AllowAny,)

    def get_authenticate_header(self, request: Request) -> str:
        return "Bearer"

    @extend_schema(
        request=CredentialsSerializer, responses=inline_serializer("Secret", {"token": serializers.CharField()})
    )
    def post(self, request: Request) -> Response:
        """Exchange a username and password for a token. A 401 with `fields.code` asks for a code as well."""
        credentials = CredentialsSerializer(data=request.data)
        credentials.is_valid(raise_exception=True)
        code = credentials.validated_data.pop("code", "")
        if not (user := password_holder(request, **credentials.validated_data)):
            raise exceptions.AuthenticationFailed("Wrong username or password.")
        if authenticator := Authenticator.of(user):
            if not code:
                raise _refuse_code(_CODE_NEEDED)
            if not is_own_code(authenticator, code):
                raise _refuse_code(wrong_code())
        remember_place(request, user)
        return Response({"token": Token.issue(user)})

    @extend_schema(request=None, responses={204: None}, auth=[{"bearer": []}])  # type: ignore[list-item]
    def delete(self, request: Request) -> Response:
        """Revoke the token that this request is sent with."""
        if not (found := BearerAuthentication().authenticate(request)):
            raise exceptions.NotAuthenticated
        Token.objects.filter(pk=found[1].pk).revoke()
        return Response(status=status.HTTP_204_NO_CONTENT)


class UserSerializer(serializers.ModelSerializer[User]):
    name = serializers.CharField(source="__str__")

    class Meta:
        model = User
        fields = ("id", "username", "name", "role", "time_zone")


class Users(mixins.ListModelMixin, GenericViewSet[User]):
    """For experts and clinicians: the patients in your care."""

    queryset = User.objects.none()
    serializer_class = UserSerializer

    def get_queryset(self) -> QuerySet[User]:
        user = require_role(self.request, Role.EXPERT, Role.CLINICIAN, to="list people")
        return User.objects.visible_to(user).patients()

    @action(detail=False)
    def me(self, request: Request) -> Response:
        """Who is signed in."""
        return Response(UserSerializer(signed_in(request)).data)


class TokenSerializer(serializers.ModelSerializer[Token]):
    class Meta:
        model = Token
        fields = ("id", "prefix", "created_at", "last_used_at")


class Tokens(mixins.ListModelMixin, mixins.DestroyModelMixin, GenericViewSet[Token]):
    """Your own tokens from signing in. Deleting one revokes it."""

    queryset = Token.objects.none()
    serializer_class = TokenSerializer
    lookup_value_regex = ID_PATTERN

    def get_queryset(self) -> QuerySet[Token]:
        return Token.objects.usable().filter(user=signed_in(self.request), access="")

    def perform_destroy(self, instance: Token) -> None:
        Token.objects.filter(pk=instance.pk).revoke()
