"""A patient's data over REST."""

from typing import Any

from django.contrib.auth import logout
from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse, extend_schema
from rest_framework import exceptions, serializers, status
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from situa._idempotency import idempotent
from situa.accounts._authentication import require_role
from situa.accounts.models import Role
from situa.care._frame import visible_patient
from situa.ownership import _asking
from situa.ownership._erasing import erase
from situa.ownership._research import MAX_PATIENTS
from situa.reports._api import _COUNTING, _still_counting
from situa.totals._counting import catch_up

_PATIENT = OpenApiParameter("patient", int, OpenApiParameter.PATH)
_ZIP = {(200, "application/zip"): OpenApiTypes.BINARY}


class _Download(APIView):
    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        """Only errors are rendered, and a client that accepts nothing but a zip file is told of them in JSON too."""
        return super().perform_content_negotiation(request, force=True)


class Export(_Download):
    # Not for services: it holds raw recordings, the models, the WiFi key and the audit log.

    @extend_schema(operation_id="patients_export", parameters=[_PATIENT], responses=_ZIP)
    def get(self, request: Request, patient: str) -> HttpResponseBase:
        """For the patient or an expert: one archive that another Situa can import.

        An expert's lacks what only the patient may see: privacy choices, pauses, private corrections and the audit log.
        """
        own = visible_patient(request, patient)
        require_role(request, Role.PATIENT, Role.EXPERT, to="export everything")
        return _asking.export(request, own)


class ResearchQuerySerializer(serializers.Serializer[Any]):
    patient = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=10**18),
        min_length=1,
        max_length=MAX_PATIENTS,
        help_text="A patient's id. Repeat it for each.",
    )


class ResearchExport(_Download):
    for_services = True

    @extend_schema(
        operation_id="research_export", parameters=[ResearchQuerySerializer], responses={**_ZIP, **_COUNTING}
    )
    def get(self, request: Request) -> HttpResponseBase:
        """For staff: these patients' results as CSV files, with pseudonyms and shifted dates."""
        require_role(request, Role.EXPERT, Role.CLINICIAN, to="make a research export")
        asked = ResearchQuerySerializer(data=request.query_params)
        asked.is_valid(raise_exception=True)
        patients = [visible_patient(request, pk) for pk in set(asked.validated_data["patient"])]
        return _asking.research(request, patients) if all(map(catch_up, patients)) else _still_counting()


class ArchiveSerializer(serializers.Serializer[Any]):
    file = serializers.FileField(help_text="A patient's archive, of at most 512 MB.")
    username = serializers.CharField(max_length=150, default="", allow_blank=True, help_text="If theirs is taken here.")


class ImportedSerializer(serializers.Serializer[Any]):
    patient = serializers.IntegerField(source="patient.pk")
    username = serializers.CharField(source="patient.username")
    results = serializers.IntegerField(help_text="How many.")
    warnings = serializers.ListField(child=serializers.CharField())


class Imports(APIView):
    parser_classes = (MultiPartParser,)

    @extend_schema(request=ArchiveSerializer, responses={201: ImportedSerializer})
    @idempotent
    def post(self, request: Request) -> Response:
        """For experts: make a patient in your care from an archive, all or nothing. Then invite them."""
        require_role(request, Role.EXPERT, to="import a patient")
        sent = ArchiveSerializer(data=request.data)
        sent.is_valid(raise_exception=True)
        return Response(
            ImportedSerializer(_asking.take_in(request, **sent.validated_data)).data, status.HTTP_201_CREATED
        )


class ErasureSerializer(serializers.Serializer[Any]):
    password = serializers.CharField(
        required=False, max_length=1024, trim_whitespace=False, help_text="From the patient: their own."
    )
    confirm = serializers.CharField(required=False, max_length=150, help_text="From an expert: the patient's username.")


class Erase(APIView):
    @extend_schema(
        operation_id="patients_erase",
        parameters=[_PATIENT],
        request=ErasureSerializer,
        responses={
            204: OpenApiResponse(description="Nothing is left."),
            202: OpenApiResponse(description="Nobody can see them any more, and the server finishes by itself."),
        },
    )
    def post(self, request: Request, patient: str) -> Response:
        """For the patient or an expert: erase the account and all its data. This cannot be undone."""
        own = visible_patient(request, patient)
        by = require_role(request, Role.PATIENT, Role.EXPERT, to="erase a patient")
        sent = ErasureSerializer(data=request.data)
        sent.is_valid(raise_exception=True)
        field = "password" if by.is_patient else "confirm"
        if problem := _asking.why_not_erase(own, by, sent.validated_data.get(field, "")):
            raise exceptions.ValidationError({field: problem})
        if by.is_patient:
            logout(request._request)
        return Response(status=status.HTTP_204_NO_CONTENT if erase(own.pk) else status.HTTP_202_ACCEPTED)
