"""Alerts over REST."""

from collections.abc import Callable
from datetime import MAXYEAR, MINYEAR, datetime

from django.db.models import QuerySet
from drf_spectacular.utils import OpenApiResponse, extend_schema, extend_schema_view
from rest_framework import exceptions, serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from situa._rest import ID_PATTERN, Pages
from situa.accounts._authentication import require_role
from situa.accounts.models import Role, User, signed_in
from situa.alerts._raising import answer_fall
from situa.alerts.models import MAX_NOTE_CHARACTERS, Alert, Answer, Kind


class _NewestFirst(Pages):
    ordering = ("-id",)


class AlertSerializer(serializers.ModelSerializer[Alert]):
    patient = serializers.CharField(source="patient.username")
    kind = serializers.CharField(help_text=", ".join(Kind.values))
    title = serializers.CharField()
    detail = serializers.CharField(help_text="In the patient's time zone.")
    outcome = serializers.CharField(help_text="Empty while open; then acknowledged, dismissed or withdrawn.")
    answer = serializers.CharField(help_text="The patient's, after a fall: ok, needs_help or empty.")
    closed_by = serializers.CharField(source="closed_by.username", allow_null=True)

    class Meta:
        model = Alert
        fields = (
            *("id", "patient", "prescription", "kind", "title", "detail", "happened_at", "created_at", "passed_at"),
            *("answer", "answered_at", "repeats", "outcome", "closed_at", "closed_by", "note"),
        )


class AlertNoteSerializer(serializers.Serializer[None]):
    note = serializers.CharField(max_length=MAX_NOTE_CHARACTERS, allow_blank=True, default="")


class FallAnswerSerializer(serializers.Serializer[Alert]):
    at = serializers.DateTimeField(source="happened_at", help_text="The fall's time, from a result's `falls`.")
    answer = serializers.ChoiceField(Answer.values)
    answered_at = serializers.DateTimeField(read_only=True)

    def validate_at(self, at: datetime) -> datetime:
        if not MINYEAR < at.year < MAXYEAR:  # the times round it could not be written
            raise serializers.ValidationError("Give a time from a result's `falls`.")
        return at


class _Filters(serializers.Serializer[None]):
    patient = serializers.CharField(required=False, help_text="A username.")
    kind = serializers.ChoiceField(Kind.values, required=False)
    open = serializers.BooleanField(required=False)


_CLOSING = extend_schema(
    request=AlertNoteSerializer,
    responses={200: AlertSerializer, 409: OpenApiResponse(description="It was closed already.")},
)


@extend_schema_view(list=extend_schema(parameters=[_Filters]), acknowledge=_CLOSING, dismiss=_CLOSING)
class Alerts(viewsets.ReadOnlyModelViewSet[Alert]):
    """The alerts of the patients in your care, newest first."""

    queryset = Alert.objects.none()
    serializer_class = AlertSerializer
    pagination_class = _NewestFirst
    time_field = "happened_at"
    lookup_value_regex = ID_PATTERN

    def get_queryset(self) -> QuerySet[Alert]:
        user = require_role(self.request, Role.EXPERT, Role.CLINICIAN, to="see alerts")
        filters = _Filters(data=self.request.query_params.dict())
        filters.is_valid(raise_exception=True)
        lookups = {"patient": "patient__username", "kind": "kind", "open": "closed_at__isnull"}
        wanted = {lookups[name]: value for name, value in filters.validated_data.items()}
        return Alert.objects.visible_to(user).filter(**wanted).select_related("patient", "closed_by")

    @action(["post"], detail=True)
    def acknowledge(self, request: Request, pk: str) -> Response:
        """You have seen it and will deal with it. 409 if it was closed already."""
        return self._close(Alert.acknowledge)

    @action(["post"], detail=True)
    def dismiss(self, request: Request, pk: str) -> Response:
        """It was false, or needs nothing. 409 if it was closed already."""
        return self._close(Alert.dismiss)

    @extend_schema(request=FallAnswerSerializer, responses=FallAnswerSerializer)
    @action(["post"], detail=False)
    def answer(self, request: Request) -> Response:
        """The patient says whether they are all right after a fall of theirs. The alert stays open. Safe to repeat."""
        patient = require_role(request, Role.PATIENT, to="say whether they are all right")
        given = FallAnswerSerializer(data=request.data)
        given.is_valid(raise_exception=True)
        if not (alert := answer_fall(patient, given.validated_data["happened_at"], given.validated_data["answer"])):
            raise exceptions.NotFound(
                "Your care team has no alert of a fall at that time, so this has not reached them. "
                "If you need help, call for it another way."
            )
        return Response(FallAnswerSerializer(alert).data)

    def _close(self, close: Callable[[Alert, User, str], bool]) -> Response:
        alert, given = self.get_object(), AlertNoteSerializer(data=self.request.data)
        given.is_valid(raise_exception=True)
        if not close(alert, signed_in(self.request), given.validated_data["note"]):
            return Response({"detail": f"This alert was already closed. {alert.closing}"}, status.HTTP_409_CONFLICT)
        return Response(AlertSerializer(alert).data)
