"""What the admin's pages do with accounts and patients' tokens, over REST."""

from typing import Any

from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.password_validation import validate_password
from django.db import IntegrityError, transaction
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import exceptions, generics, mixins, serializers, status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView
from rest_framework.viewsets import GenericViewSet, ModelViewSet

from situa._rest import ID_PATTERN
from situa.accounts._api import TokenSerializer, UserSerializer
from situa.accounts._authentication import require_role
from situa.accounts.models import Role, Token, User, signed_in
from situa.audit._noting import note
from situa.audit._words import ACCOUNT, LIST_OF_PATIENTS
from situa.signin._doors import is_own_password
from situa_sensors._errors import quote

_LARGEST_TEAM = 500
_TAKEN = "Someone has that username already. Choose another."


def _new_password(**options: Any) -> serializers.CharField:
    return serializers.CharField(
        max_length=1024, trim_whitespace=False, write_only=True, validators=[validate_password], **options
    )


@extend_schema_field({"type": "array", "items": {"type": "string", "minLength": 1}, "maxItems": _LARGEST_TEAM})
class _TeamField(serializers.ListField):
    child = serializers.CharField(max_length=150)

    def to_representation(self, data: Any) -> list[str]:
        return sorted(own.username for own in data.all())


class AccountSerializer(serializers.ModelSerializer[User]):
    username = serializers.CharField(max_length=150, validators=[User.username_validator])
    password = _new_password(required=False, help_text="Without one, a patient gets in by an invitation.")
    role = serializers.ChoiceField(Role.choices, required=False, help_text="Only an administrator chooses it.")
    email = serializers.CharField(
        max_length=254, required=False, allow_blank=True, help_text="Where staff are told of alerts."
    )
    care_team = _TeamField(
        source="carers", required=False, max_length=_LARGEST_TEAM, help_text="A patient's: usernames from `staff/`."
    )
    administrator = serializers.BooleanField(source="is_superuser", read_only=True)

    class Meta:
        model = User
        fields = (
            *("id", "username", "password", "first_name", "last_name", "role", "administrator", "email"),
            *("time_zone", "care_team", "is_active"),
        )
        # A form that leaves it out would otherwise mean "inactive".
        extra_kwargs = {"is_active": {"default": True, "help_text": "If not, neither password nor token works."}}

    def validate_username(self, username: str) -> str:
        username = User.normalize_username(username)
        User._meta.get_field("username").run_validators(username)
        person = self.instance if isinstance(self.instance, User) else User()
        if username != person.username and User.objects.filter(username__iexact=username).exclude(pk=person.pk):
            raise serializers.ValidationError(_TAKEN)
        return username

    def validate_email(self, address: str) -> str:
        return str(serializers.EmailField(allow_blank=True).run_validation(address))

    def validate_care_team(self, usernames: list[str]) -> list[User]:
        team = list(User.objects.staff().filter(username__in=usernames))
        if strangers := set(usernames) - {own.username for own in team}:
            raise serializers.ValidationError(
                f"There is no expert or clinician {quote(min(strangers))}. /api/v1/staff/ lists them."
            )
        if not team and not self._editor.is_superuser:
            raise serializers.ValidationError("Name someone: with no care team, nobody would see the patient again.")
        return team

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        role = attrs.get("role", getattr(self.instance, "role", Role.PATIENT))
        if role != Role.PATIENT and not self._editor.is_superuser:
            raise exceptions.PermissionDenied("Only an administrator may make someone an expert or a clinician.")
        if role != Role.EXPERT and getattr(self.instance, "is_superuser", False):
            raise serializers.ValidationError({"role": "An administrator is always an expert."})
        if role != Role.PATIENT and attrs.get("carers"):
            raise serializers.ValidationError({"care_team": "Only a patient has a care team. Leave it out."})
        if role == Role.PATIENT and attrs.get("email"):
            raise serializers.ValidationError({"email": "Only staff are sent email. Leave it out."})
        return {"carers": [self._editor], **attrs} if role == Role.PATIENT and not self.instance else attrs

    def create(self, validated_data: dict[str, Any]) -> User:
        person = User()
        person.set_unusable_password()
        return self.update(person, validated_data)

    def update(self, instance: User, validated_data: dict[str, Any]) -> User:
        team, password = validated_data.pop("carers", None), validated_data.pop("password", None)
        for field, value in validated_data.items():
            setattr(instance, field, value)
        if password:
            instance.set_password(password)
        # Only what was sent, so that it cannot undo someone else's change, such as closing the account.
        changed = [*validated_data, "is_staff", *(["password"] if password else [])]
        try:
            with transaction.atomic():
                instance.save(update_fields=changed if instance.pk else None)
                if team is not None:
                    instance.carers.set(team)
        except IntegrityError:
            raise serializers.ValidationError({"username": _TAKEN}) from None
        return instance

    @property
    def _editor(self) -> User:
        return signed_in(self.context["request"])


class Accounts(ModelViewSet[User]):
    """For experts: add patients, and edit those in your care. An administrator does so for every account."""

    queryset = User.objects.none()
    serializer_class = AccountSerializer
    lookup_value_regex = ID_PATTERN
    http_method_names = ("get", "post", "patch", "head", "options")

    def check_permissions(self, request: Request) -> None:
        super().check_permissions(request)
        require_role(request, Role.EXPERT, to="manage accounts")

    def get_queryset(self) -> QuerySet[User]:
        return User.objects.managed_by(signed_in(self.request)).prefetch_related("carers")

    def get_object(self) -> User:
        note(self.request, [person := super().get_object()], ACCOUNT)
        return person

    def paginate_queryset(self, queryset: Any) -> Any:
        page = super().paginate_queryset(queryset) or []
        note(self.request, page, LIST_OF_PATIENTS)
        return page


class Staff(generics.ListAPIView[User]):
    """For experts: the experts and clinicians from whom a care team is chosen."""

    queryset = User.objects.none()
    serializer_class = UserSerializer

    def get_queryset(self) -> QuerySet[User]:
        require_role(self.request, Role.EXPERT, to="list the staff")
        return User.objects.staff()


class PatientTokenSerializer(TokenSerializer):
    service = serializers.CharField(source="name", help_text="Empty for a token from signing in.")

    class Meta(TokenSerializer.Meta):
        fields = (*TokenSerializer.Meta.fields, "service", "expires_at")  # type: ignore[assignment]


@extend_schema(parameters=[OpenApiParameter("patient", int, OpenApiParameter.PATH)])
class PatientTokens(mixins.ListModelMixin, mixins.DestroyModelMixin, GenericViewSet[Token]):
    """For experts: the tokens that a patient in your care holds. Delete one to revoke it, as when a phone is lost."""

    queryset = Token.objects.none()
    serializer_class = PatientTokenSerializer
    lookup_value_regex = ID_PATTERN

    def get_queryset(self) -> QuerySet[Token]:
        expert = require_role(self.request, Role.EXPERT, to="see or revoke a patient's tokens")
        patient = get_object_or_404(User.objects.visible_to(expert).patients(), pk=self.kwargs["patient"])
        # Also while the account is inactive, since they would work again with it.
        return patient.tokens.filter(revoked_at=None)

    def perform_destroy(self, instance: Token) -> None:
        Token.objects.filter(pk=instance.pk).revoke()


class PasswordChangeSerializer(serializers.Serializer[Any]):
    old_password = serializers.CharField(max_length=1024, trim_whitespace=False)
    new_password = _new_password()


class OwnPassword(APIView):
    @extend_schema(request=PasswordChangeSerializer, responses={204: None})
    def post(self, request: Request) -> Response:
        """Change your password. Your other browsers are signed out. Tokens work until they are revoked."""
        user, sent = signed_in(request), PasswordChangeSerializer(data=request.data)
        sent.is_valid(raise_exception=True)
        if not is_own_password(user, sent.validated_data["old_password"]):
            raise serializers.ValidationError(
                {"old_password": "That is not your password. If you have none, or forgot it, ask for a new one."}
            )
        user.set_password(sent.validated_data["new_password"])
        user.save(update_fields=["password"])
        if request.auth is None:
            update_session_auth_hash(request, user)
        return Response(status=status.HTTP_204_NO_CONTENT)
