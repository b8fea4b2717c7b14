"""Alerts over REST."""

from collections.abc import Callable

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from situa._rest import ID_PATTERN, Pages
from situa.accounts._authentication import require_role
from situa.accounts.models import Role, User, signed_in
from situa.alerts.models import MAX_NOTE_CHARACTERS, Alert, Kind


class _NewestFirst(Pages):
    ordering = ("-id",)


class AlertSerializer(serializers.ModelSerializer[Alert]):
    patient = serializers.CharField(source="patient.username")
    kind = serializers.CharField(help_text=", ".join(Kind.values))
    title = serializers.CharField()
    detail = serializers.CharField(help_text="In the patient's time zone.")
    outcome = serializers.CharField(help_text="Empty while open; then acknowledged, dismissed or withdrawn.")
    closed_by = serializers.CharField(source="closed_by.username", allow_null=True)

    class Meta:
        model = Alert
        fields = (
            *("id", "patient", "prescription", "kind", "title", "detail", "happened_at", "created_at", "passed_at"),
            *("repeats", "outcome", "closed_at", "closed_by", "note"),
        )


class AlertNoteSerializer(serializers.Serializer[None]):
    note = serializers.CharField(max_length=MAX_NOTE_CHARACTERS, allow_blank=True, default="")


class _Filters(serializers.Serializer[None]):
    patient = serializers.CharField(required=False, help_text="A username.")
    kind = serializers.ChoiceField(Kind.values, required=False)
    open = serializers.BooleanField(required=False)


_CLOSING = extend_schema(request=AlertNoteSerializer, responses=AlertSerializer)


@extend_schema_view(list=extend_schema(parameters=[_Filters]), acknowledge=_CLOSING, dismiss=_CLOSING)
class Alerts(viewsets.ReadOnlyModelViewSet[Alert]):
    """The alerts of the patients in your care, newest first."""

    queryset = Alert.objects.none()
    serializer_class = AlertSerializer
    pagination_class = _NewestFirst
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

    def _close(self, close: Callable[[Alert, User, str], bool]) -> Response:
        alert, given = self.get_object(), AlertNoteSerializer(data=self.request.data)
        given.is_valid(raise_exception=True)
        if not close(alert, signed_in(self.request), given.validated_data["note"]):
            return Response({"detail": f"This alert was already closed. {alert.closing}"}, status.HTTP_409_CONFLICT)
        return Response(AlertSerializer(alert).data)
