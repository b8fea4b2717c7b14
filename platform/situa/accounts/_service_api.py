"""Making, listing and revoking service tokens."""

from datetime import datetime, timedelta
from typing import Any

from django.db.models import Prefetch, QuerySet
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import mixins, serializers, status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from situa._rest import ID_PATTERN
from situa.accounts.models import SERVICE_NAME_CHARACTERS, Access, Token, User, signed_in
from situa.audit._noting import note

_USUAL_LIFE = timedelta(days=90)
_LONGEST_LIFE_YEARS = 5  # the length of a long study
_MOST_PATIENTS = 1000  # their ids are in every query
_SHOWN = "the services that may see your data"


class ServiceTokenSerializer(serializers.ModelSerializer[Token]):
    access = serializers.ChoiceField(Access.values)
    patients = serializers.SerializerMethodField(help_text="The ids of those chosen who are still in your care.")
    expires_at = serializers.DateTimeField()
    expired = serializers.SerializerMethodField()

    class Meta:
        model = Token
        fields = ("id", "name", "prefix", "access", "patients", "created_at", "expires_at", "expired", "last_used_at")

    @extend_schema_field(serializers.ListField(child=serializers.IntegerField()))
    def get_patients(self, token: Token) -> list[int]:
        return sorted(own.pk for own in token.patients.all())

    def get_expired(self, token: Token) -> bool:
        return token.expires_at is not None and token.expires_at <= timezone.now()


class IssuedServiceTokenSerializer(ServiceTokenSerializer):
    token = serializers.SerializerMethodField(help_text="Send it as `Authorization: Bearer …`. It cannot be had again.")

    class Meta(ServiceTokenSerializer.Meta):
        fields = (*ServiceTokenSerializer.Meta.fields, "token")  # type: ignore[assignment]

    def get_token(self, token: Token) -> str:
        return str(self.context["secret"])


class NewServiceTokenSerializer(serializers.Serializer[Any]):
    name = serializers.CharField(max_length=SERVICE_NAME_CHARACTERS, help_text="Patients read it in their audit log.")
    patients = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=2**63 - 1),
        min_length=1,
        max_length=_MOST_PATIENTS,
        help_text="The ids of patients in your care, or a patient's own.",
    )
    access = serializers.ChoiceField(Access.values, help_text="To write includes to read.")
    expires_at = serializers.DateTimeField(
        required=False, help_text=f"Within {_LONGEST_LIFE_YEARS} years. Else in {_USUAL_LIFE.days} days."
    )

    def validate_patients(self, ids: list[int]) -> list[User]:
        patients = list(User.objects.visible_to(self.context["maker"]).patients().filter(pk__in=ids))
        if strangers := set(ids) - {own.pk for own in patients}:
            raise serializers.ValidationError(
                f"There is no patient {min(strangers)} in your care. Take ids from /api/v1/users/, or users/me/."
            )
        return patients

    def validate_expires_at(self, moment: datetime) -> datetime:
        if not timedelta(0) < moment - timezone.now() <= timedelta(days=366 * _LONGEST_LIFE_YEARS):
            raise serializers.ValidationError(f"Give a time in the future, within {_LONGEST_LIFE_YEARS} years.")
        return moment


class ServiceTokens(mixins.ListModelMixin, mixins.DestroyModelMixin, GenericViewSet[Token]):
    """The tokens that you have made for other programs. Deleting one revokes it, and closes its sockets."""

    queryset = Token.objects.none()
    serializer_class = ServiceTokenSerializer
    lookup_value_regex = ID_PATTERN

    def get_queryset(self) -> QuerySet[Token]:
        maker = signed_in(self.request)
        in_care = Prefetch("patients", User.objects.visible_to(maker).patients())
        return maker.tokens.of_services().filter(revoked_at=None).prefetch_related(in_care)

    def paginate_queryset(self, queryset: Any) -> Any:
        page = super().paginate_queryset(queryset) or []
        note(self.request, [own for token in page for own in token.patients.all()], _SHOWN)
        return page

    @extend_schema(request=NewServiceTokenSerializer, responses={201: IssuedServiceTokenSerializer})
    def create(self, request: Request) -> Response:
        """Make a token that acts for you, but only on these patients' data, and only until it expires."""
        sent = NewServiceTokenSerializer(data=request.data, context={"maker": signed_in(request)})
        sent.is_valid(raise_exception=True)
        asked = {"expires_at": timezone.now() + _USUAL_LIFE, **sent.validated_data}
        note(request, asked["patients"], _SHOWN)
        token, secret = Token.issue_to_service(signed_in(request), **asked)
        return Response(IssuedServiceTokenSerializer(token, context={"secret": secret}).data, status.HTTP_201_CREATED)

    def perform_destroy(self, instance: Token) -> None:
        Token.objects.filter(pk=instance.pk).revoke()
