"""Two-step sign-in and resetting a password, over REST."""

from typing import Any

from django.conf import settings
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse, extend_schema, inline_serializer
from rest_framework import exceptions, serializers, status
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from situa.accounts.models import signed_in
from situa.signin import _account
from situa.signin._resetting import ask_for_reset, holder_of, reset_password
from situa.signin.models import Authenticator

_ACCOUNT = OpenApiParameter("account", int, OpenApiParameter.PATH)
_STATE = inline_serializer(
    "TotpState", {"enabled": serializers.BooleanField(), "recovery_codes_left": serializers.IntegerField()}
)
_KEY = inline_serializer("TotpKey", {"secret": serializers.CharField(), "uri": serializers.CharField()})
_CODES = inline_serializer("RecoveryCodes", {"recovery_codes": serializers.ListField(child=serializers.CharField())})
_LINK = inline_serializer("ResetLink", {"link": serializers.CharField()})


class OwnPasswordSerializer(serializers.Serializer[Any]):
    password = serializers.CharField(max_length=1024, trim_whitespace=False)


class TotpCodeSerializer(serializers.Serializer[Any]):
    code = serializers.CharField(max_length=64)


class BothStepsSerializer(OwnPasswordSerializer, TotpCodeSerializer):
    pass


class ForgottenSerializer(serializers.Serializer[Any]):
    who = serializers.CharField(max_length=254, help_text="A username or an email address.")


class NewPasswordSerializer(serializers.Serializer[Any]):
    link = serializers.CharField(max_length=1024, help_text="Whole, or what follows its #.")
    new_password = serializers.CharField(max_length=1024, trim_whitespace=False, validators=[validate_password])


def _sent(kind: type[serializers.Serializer[Any]], request: Request) -> dict[str, str]:
    sent = kind(data=request.data)
    sent.is_valid(raise_exception=True)
    return dict(sent.validated_data)


class _View(APIView):
    def handle_exception(self, exc: Exception) -> Response:
        if isinstance(exc, ValidationError):
            exc = exceptions.ValidationError(serializers.as_serializer_error(exc))
        return super().handle_exception(exc)


class Totp(_View):
    @extend_schema(responses=_STATE)
    def get(self, request: Request) -> Response:
        """Whether you sign in with a code as well as a password."""
        return Response(_account.totp_state(request))

    @extend_schema(request=OwnPasswordSerializer, responses=_KEY)
    def post(self, request: Request) -> Response:
        """For staff: get a key for an authenticator app. Nothing changes until you confirm it."""
        begun = _account.begin_totp(signed_in(request), **_sent(OwnPasswordSerializer, request))
        return Response({"secret": begun.secret, "uri": begun.uri})


class ConfirmTotp(_View):
    @extend_schema(request=TotpCodeSerializer, responses=_CODES)
    def post(self, request: Request) -> Response:
        """Turn two-step sign-in on with the app's first code. The recovery codes cannot be had again."""
        codes = _account.confirm_totp(signed_in(request), **_sent(TotpCodeSerializer, request))
        return Response({"recovery_codes": codes})


class RecoveryCodes(_View):
    @extend_schema(request=BothStepsSerializer, responses=_CODES)
    def post(self, request: Request) -> Response:
        """Replace your recovery codes."""
        codes = _account.renew_recovery_codes(signed_in(request), **_sent(BothStepsSerializer, request))
        return Response({"recovery_codes": codes})


class EndTotp(_View):
    @extend_schema(request=BothStepsSerializer, responses={204: None})
    def post(self, request: Request) -> Response:
        """Turn two-step sign-in off."""
        _account.end_totp(signed_in(request), **_sent(BothStepsSerializer, request))
        return Response(status=status.HTTP_204_NO_CONTENT)


class LostTotp(_View):
    @extend_schema(parameters=[_ACCOUNT], responses={204: None})
    def delete(self, request: Request, account: str) -> Response:
        """For administrators: turn off two-step sign-in for someone who has lost their app."""
        Authenticator.objects.filter(user=_account.managed(request, account)).delete()
        return Response(status=status.HTTP_204_NO_CONTENT)


class ResetLink(_View):
    @extend_schema(parameters=[_ACCOUNT], request=None, responses=_LINK)
    def post(self, request: Request, account: str) -> Response:
        """For administrators: make a link with which someone chooses a new password. It works once, for an hour."""
        return Response({"link": _account.link_for(request, _account.managed(request, account))})


class Forgotten(_View):
    authentication_classes = ()
    permission_classes = (AllowAny,)

    @extend_schema(
        request=ForgottenSerializer,
        responses={202: OpenApiResponse(description="The same whether or not there is such an account.")},
    )
    def post(self, request: Request) -> Response:
        """Ask for an email with a link to choose a new password."""
        who = _sent(ForgottenSerializer, request)["who"]
        if not settings.SITUA_EMAIL_URL:
            raise exceptions.ParseError("This server sends no email. Ask an administrator for a link.")
        ask_for_reset(request, who)
        return Response(status=status.HTTP_202_ACCEPTED)


class NewPassword(_View):
    authentication_classes = ()
    permission_classes = (AllowAny,)

    @extend_schema(request=NewPasswordSerializer, responses={204: None})
    def post(self, request: Request) -> Response:
        """Use up a link to choose a new password. Sessions end, and so do staff's tokens from signing in."""
        sent = _sent(NewPasswordSerializer, request)
        person = holder_of(request, sent["link"])
        if not (person and reset_password(request, person, sent["new_password"])):
            raise exceptions.ValidationError({"link": "It is incomplete, used or expired. Ask for a new one."})
        return Response(status=status.HTTP_204_NO_CONTENT)
