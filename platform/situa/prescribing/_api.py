"""Prescribing to several, moving, rolling back and inviting, over REST."""

from typing import Any

from django.contrib.auth.password_validation import validate_password
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiParameter, extend_schema, inline_serializer
from rest_framework import exceptions, mixins, serializers, status
from rest_framework.generics import GenericAPIView
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView
from rest_framework.viewsets import GenericViewSet

from situa._rest import ID_PATTERN
from situa.accounts._authentication import require_role
from situa.accounts.models import Role, Token, User, signed_in, validate_time_zone
from situa.audit._noting import note
from situa.audit._words import PRESCRIPTIONS
from situa.prescribing._history import models_of
from situa.prescribing._links import link_to, qr_code
from situa.prescribing._moving import move, prescribe
from situa.prescribing.models import Invitation, Unusable
from situa.scenarios._api import PRESCRIPTION_ID, PrescriptionSerializer, keep_raw_days_field, prescription_of
from situa.scenarios.models import Prescription, Scenario
from situa.signin._doors import count_bad_link
from situa_sensors._errors import quote

_MAX_PEOPLE = 500


class _ForExpert(serializers.Serializer[Any]):
    """Turns names and ids into what the expert in the context may see."""

    def validate_patient(self, username: str) -> User:
        if patient := User.objects.visible_to(self.context["expert"]).patients().filter(username=username).first():
            return patient
        raise serializers.ValidationError(f"There is no patient {quote(username)} in your care.")

    def validate_scenario(self, pk: int) -> Scenario:
        if scenario := Scenario.objects.visible_to(self.context["expert"]).filter(pk=pk).first():
            return scenario
        raise serializers.ValidationError(f"You have no scenario {pk}. /api/v1/scenarios/ lists yours.")

    @classmethod
    def read(cls, request: Request, expert: User) -> dict[str, Any]:
        sent = cls(data=request.data, context={"expert": expert})
        sent.is_valid(raise_exception=True)
        return dict(sent.validated_data)


class PatientsSerializer(_ForExpert):
    patients = serializers.ListField(child=serializers.CharField(max_length=150), min_length=1, max_length=_MAX_PEOPLE)
    keep_raw_days = keep_raw_days_field(required=False)

    def validate_patients(self, usernames: list[str]) -> list[User]:
        return [self.validate_patient(username) for username in usernames]


class OutcomeSerializer(serializers.Serializer[Any]):
    change = serializers.CharField(help_text="`prescribed`, `moved` or `unchanged`.")
    prescription = PrescriptionSerializer()


class Prescribe(APIView):
    @extend_schema(
        parameters=[OpenApiParameter("scenario", int, OpenApiParameter.PATH)],
        request=PatientsSerializer,
        responses=OutcomeSerializer(many=True),
    )
    def post(self, request: Request, scenario: str) -> Response:
        """For experts: give this version to all these patients, or none. Those on another version are moved."""
        version = get_object_or_404(Scenario.objects.visible_to(signed_in(request)), pk=scenario)
        expert = require_role(request, Role.EXPERT, to="prescribe")
        sent = PatientsSerializer.read(request, expert)
        outcomes = prescribe(version, sent["patients"], expert, sent.get("keep_raw_days"))
        note(request, [own.prescription.patient_id for own in outcomes], PRESCRIPTIONS)
        return Response(OutcomeSerializer(outcomes, many=True).data)


class MoveSerializer(_ForExpert):
    scenario = serializers.IntegerField(min_value=1, help_text="The id of the version to move to.")


@extend_schema(parameters=[PRESCRIPTION_ID])
class Move(GenericAPIView[Prescription]):
    @extend_schema(request=MoveSerializer, responses=PrescriptionSerializer)
    def post(self, request: Request, **route: str) -> Response:
        """For experts: end it, and give the prescription that follows it. That trains on its recordings."""
        prescription = prescription_of(self)
        expert = require_role(request, Role.EXPERT, to="move a prescription")
        moved = move(prescription, MoveSerializer.read(request, expert)["scenario"], expert)
        return Response(PrescriptionSerializer(moved).data)


class PastModelSerializer(serializers.Serializer[Any]):
    job = serializers.IntegerField(help_text="The training job that gave it.")
    created_at = serializers.DateTimeField(read_only=True)
    accuracy = serializers.FloatField(read_only=True, allow_null=True, help_text="On windows held out of training.")
    activities = serializers.ListField(child=serializers.CharField(), read_only=True)
    files = serializers.ListField(child=serializers.CharField(), read_only=True, help_text="Those that it added.")
    in_use = serializers.BooleanField(read_only=True)


@extend_schema(parameters=[PRESCRIPTION_ID], responses=PastModelSerializer(many=True))
class Models(GenericAPIView[Prescription]):
    pagination_class = None

    def get(self, request: Request, **route: str) -> Response:
        """The model of each finished training, newest first."""
        return Response(PastModelSerializer(models_of(prescription_of(self)), many=True).data)

    @extend_schema(request=PastModelSerializer)
    def post(self, request: Request, **route: str) -> Response:
        """For experts: put the model of `job` in use."""
        prescription = prescription_of(self)
        require_role(request, Role.EXPERT, to="roll back a model")
        sent = PastModelSerializer(data=request.data)
        sent.is_valid(raise_exception=True)
        get_object_or_404(prescription.training_jobs, pk=sent.validated_data["job"]).put_in_use()
        return self.get(request)


class InvitationSerializer(serializers.ModelSerializer[Invitation]):
    patient = serializers.CharField(source="patient.username")
    state = serializers.CharField(help_text="`open`, `used`, `expired` or `revoked`.")

    class Meta:
        model = Invitation
        fields = ("id", "patient", "state", "created_at", "expires_at", "used_at")


class IssuedSerializer(serializers.Serializer[Any]):
    invitation = InvitationSerializer()
    link = serializers.CharField(help_text="It cannot be had again.")
    qr_svg = serializers.CharField()


class NewInvitationSerializer(_ForExpert):
    patient = serializers.CharField(required=False, max_length=150, help_text="A username, alone: a new link for them.")
    name = serializers.CharField(required=False, max_length=150, help_text="Of a new patient.")
    time_zone = serializers.CharField(required=False, validators=[validate_time_zone], help_text="Yours if left out.")
    care_team = serializers.ListField(child=serializers.CharField(), required=False, max_length=_MAX_PEOPLE)
    scenario = serializers.IntegerField(required=False, min_value=1, help_text="To prescribe at once.")

    def validate_care_team(self, usernames: list[str]) -> list[User]:
        team = list(User.objects.staff().filter(username__in=usernames))
        if strangers := set(usernames) - {own.username for own in team}:
            raise serializers.ValidationError(f"There is no expert or clinician {quote(min(strangers))}.")
        return team

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if any(map(attrs.get, attrs.keys() - {"patient"})) if "patient" in attrs else "name" not in attrs:
            raise serializers.ValidationError({"name": "Give a new patient's `name`, or else `patient` alone."})
        return attrs


class Invitations(mixins.ListModelMixin, mixins.DestroyModelMixin, GenericViewSet[Invitation]):
    """For experts: links that sign a patient in once. Deleting one revokes it."""

    queryset = Invitation.objects.none()
    serializer_class = InvitationSerializer
    lookup_value_regex = ID_PATTERN

    def get_queryset(self) -> QuerySet[Invitation]:
        expert = require_role(self.request, Role.EXPERT, to="invite patients")
        return Invitation.objects.visible_to(expert).select_related("patient")

    @extend_schema(request=NewInvitationSerializer, responses={201: IssuedSerializer})
    def create(self, request: Request) -> Response:
        """Add a patient and invite them, or make a new link for one in your care."""
        expert = require_role(request, Role.EXPERT, to="invite patients")
        sent = NewInvitationSerializer.read(request, expert)
        if "patient" in sent:
            invitation, secret = Invitation.issue(sent["patient"], expert)
        else:
            zone, team = sent.get("time_zone", expert.time_zone), sent.get("care_team", ())
            invitation, secret = Invitation.add_patient(expert, sent["name"], zone, team, sent.get("scenario"))
        link = link_to(request, secret)
        issued = {"invitation": invitation, "link": link, "qr_svg": qr_code(link)}
        return Response(IssuedSerializer(issued).data, status.HTTP_201_CREATED)

    def perform_destroy(self, instance: Invitation) -> None:
        Invitation.objects.filter(pk=instance.pk).revoke()


class AcceptanceSerializer(serializers.Serializer[Any]):
    link = serializers.CharField(max_length=1024, help_text="Whole, or what follows its #.")
    password = serializers.CharField(
        max_length=1024, required=False, trim_whitespace=False, validators=[validate_password]
    )


class Accept(APIView):
    authentication_classes = ()
    permission_classes = (AllowAny,)

    @extend_schema(
        request=AcceptanceSerializer,
        responses=inline_serializer("Accepted", {name: serializers.CharField() for name in ("token", "username")}),
    )
    def post(self, request: Request) -> Response:
        """Use up an invitation in exchange for a token, and perhaps choose a password."""
        sent = AcceptanceSerializer(data=request.data)
        sent.is_valid(raise_exception=True)
        try:
            patient = Invitation.behind(sent.validated_data["link"]).accept(sent.validated_data.get("password", ""))
        except Unusable as why:
            count_bad_link(request)
            raise exceptions.ValidationError({"link": str(why)}) from None
        return Response({"token": Token.issue(patient), "username": patient.username})
