"""Labelling sessions over REST."""

from itertools import pairwise
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils.http import content_disposition_header
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import exceptions, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ReadOnlyModelViewSet

from situa._idempotency import idempotent
from situa._rest import ID_PATTERN, Pages
from situa.accounts._authentication import require_role
from situa.accounts.models import Role
from situa.audit._noting import note
from situa.audit.models import Kind
from situa.campaigns.models import Mark, Session
from situa.reports._csv import _guarded
from situa.scenarios._api import PRESCRIPTION_ID, prescription_of
from situa_sensors import InputError

# One every 7 s for 10 hours. They must fit the limit on JSON.
_MOST_MARKS = 5000


@extend_schema_field({"type": "string", "enum": Mark.Kind.values})
class _KindField(serializers.ChoiceField):
    """Written out in the schema, where other routes have a `kind` too."""


class MarkSerializer(serializers.ModelSerializer[Mark]):
    kind = _KindField(Mark.Kind.choices)

    class Meta:
        model = Mark
        fields = ("kind", "name", "start", "end")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        scenario, name = self.context["scenario"], attrs.get("name", "")
        named = {Mark.Kind.ACTIVITY: scenario.activity_named, Mark.Kind.CONTEXT: scenario.context_named}
        if attrs.get("end") and attrs["end"] < attrs["start"]:
            raise InputError(f"The mark that starts at {attrs['start'].isoformat()} ends before that.")
        return attrs | {"name": named[attrs["kind"]](name) if attrs["kind"] in named else ""}


class LabellingSessionSerializer(serializers.ModelSerializer[Session]):
    key = serializers.UUIDField(help_text="Choose a random one for each session.")
    revision = serializers.IntegerField(min_value=1, max_value=2**31 - 1, help_text="Raise it with every change.")
    marks = serializers.ListSerializer[Mark](child=MarkSerializer(), max_length=_MOST_MARKS)

    class Meta:
        model = Session
        fields = ("id", "key", "revision", "started_at", "ended_at", "marks")
        extra_kwargs = {"started_at": {"required": True}}

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        start, end, marks = attrs["started_at"], attrs.get("ended_at"), attrs["marks"]
        times = [start, *(own[edge] for own in marks for edge in ("start", "end") if own.get(edge))]
        if min(times) < start or (end and max(times) > end):
            raise InputError("`started_at` must come first and `ended_at` last, with every mark between them.")
        for kind in Mark.Kind:
            same = sorted((own for own in marks if own["kind"] == kind), key=lambda own: own["start"])
            for first, second in pairwise(same):
                if not first.get("end") or first["end"] > second["start"]:
                    raise InputError(f"Two {kind} marks overlap at {second['start'].isoformat()}. End the first one.")
        return attrs


class _NewestFirst(Pages):
    page_size = 20
    max_page_size = 100  # each holds up to 5,000 marks
    ordering = ("-id",)


@extend_schema(parameters=[PRESCRIPTION_ID])
class Sessions(ReadOnlyModelViewSet[Session]):
    """Labelling sessions with their marks, newest first."""

    queryset = Session.objects.none()
    serializer_class = LabellingSessionSerializer
    pagination_class = _NewestFirst
    time_field = "started_at"
    lookup_value_regex = ID_PATTERN

    def get_queryset(self) -> QuerySet[Session]:
        return Session.objects.filter(prescription=prescription_of(self)).prefetch_related("marks")

    @extend_schema(responses={200: LabellingSessionSerializer})
    @idempotent
    def create(self, request: Request, prescription: str) -> Response:
        """For the patient: store the whole of a session. It replaces an earlier revision with the same key."""
        own = prescription_of(self)
        patient = require_role(request, Role.PATIENT, to="label what they do")
        sent = LabellingSessionSerializer(data=request.data, context={"scenario": own.scenario.document})
        sent.is_valid(raise_exception=True)
        if not own.accepts(sent.validated_data["started_at"]):
            raise exceptions.PermissionDenied("This prescription had ended before the session started.")
        return Response(LabellingSessionSerializer(Session.keep(own, patient, **sent.validated_data)).data)

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.STR})
    @action(detail=True)
    def labels(self, request: Request, prescription: str, pk: str) -> HttpResponse:
        """The marks that have ended, as the CSV that `situa label` reads."""
        session = self.get_object()
        note(request, [session.prescription.patient_id], "the labels of one of your sessions", Kind.EXPORT)
        download = content_disposition_header(True, f"situa-labels-{session.pk}.csv")
        headers = {"Content-Disposition": download}
        return HttpResponse(session.marks_text(_guarded), content_type="text/csv; charset=utf-8", headers=headers)

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        """Whoever asks for text/csv gets it, and errors as JSON."""
        return super().perform_content_negotiation(request, force=True)
