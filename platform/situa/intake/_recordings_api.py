"""Uploading a device's file over REST."""

from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework import exceptions, serializers, status
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ReadOnlyModelViewSet

from situa._idempotency import idempotent
from situa._rest import ID_PATTERN
from situa.accounts.models import signed_in
from situa.audit._noting import note
from situa.audit.models import Entry, Kind
from situa.intake._removing import remove_recording
from situa.intake._uploading import store_recording
from situa.intake.models import RecordingJob
from situa.privacy.models import Pause
from situa.scenarios._api import PRESCRIPTION_ID, prescription_of
from situa.scenarios.models import Prescription
from situa_sensors import InputError, ReadOptions
from situa_sensors._errors import listing
from situa_sensors._recording import UNIX_TIMES_S, worn_names


class _NotNow(exceptions.APIException):
    status_code = status.HTTP_409_CONFLICT


class RecordingJobSerializer(serializers.ModelSerializer[RecordingJob]):
    warnings = serializers.ListField(child=serializers.CharField(), read_only=True)

    class Meta:
        model = RecordingJob
        fields = ("id", "status", "progress", "error", "name", "start", "end", "windows", "warnings", "created_at")
        read_only_fields = fields


def _text(help_text: str) -> serializers.CharField:
    return serializers.CharField(required=False, max_length=100, help_text=help_text)


class RecordingFileSerializer(serializers.Serializer[Any]):
    file = serializers.FileField(max_length=255, help_text="Motion in any format that Situa reads, perhaps gzipped.")
    surroundings = serializers.FileField(required=False, help_text="JSON Lines, with `sound` for `audio`.")
    start = serializers.DateTimeField(
        required=False, help_text="Of the first sample, for a file with no dates. With no offset, the patient's time."
    )
    sensor = _text("Where a file's one sensor was worn, if the scenario has several.")
    rename = serializers.ListField(
        child=serializers.RegexField("^[^=]+=.+$", max_length=200),
        required=False,
        max_length=64,
        help_text="OLD=NEW for each sensor that the file calls by another name than the scenario does.",
    )
    units = _text("g, m/s2, mg, or the number of counts in 1 g.")
    time_unit = _text("s, ms, us or ns.")
    rate_hz = serializers.FloatField(required=False, help_text="Time the rows by their number, at this rate.")
    columns = _text("T,X,Y,Z by name or number.")
    date_order = _text("dmy, mdy or ymd.")
    timezone = _text("Of a device's clock that names none. Else it is the patient's.")
    encoding = _text("Of text that is not Unicode, such as cp1251.")
    ios_signs = serializers.BooleanField(required=False, help_text="The table is from an iPhone.")
    part = _text("A workbook's sheet, or a file or folder in an archive.")

    def validate_start(self, start: Any) -> Any:
        if not UNIX_TIMES_S[0] < start.timestamp() < UNIX_TIMES_S[1]:
            raise serializers.ValidationError("Give a time between 2002 and 2099.")
        return start

    def validate_rename(self, pairs: list[str]) -> dict[str, str]:
        return dict(pair.split("=", 1) for pair in pairs)


@extend_schema(parameters=[PRESCRIPTION_ID])
class Recordings(ReadOnlyModelViewSet[RecordingJob]):
    """A prescription's uploaded files, each with the job that classifies it."""

    for_services = True
    queryset = RecordingJob.objects.none()
    serializer_class = RecordingJobSerializer
    parser_classes = (MultiPartParser,)
    lookup_value_regex = ID_PATTERN
    time_field = "created_at"

    def get_queryset(self) -> QuerySet[RecordingJob]:
        return prescription_of(self).recording_jobs.all()

    @extend_schema(request=RecordingFileSerializer, responses={202: RecordingJobSerializer})
    @idempotent
    def create(self, request: Request, **route: str) -> Response:
        """Upload a device's file, and follow the job until it ends. The same content again gets the same job."""
        prescription = self._writable()
        with timezone.override(prescription.patient.zone):
            sent = RecordingFileSerializer(data=request.data)
            sent.is_valid(raise_exception=True)
        given = dict(sent.validated_data)
        own = {name: given.pop(name) for name in ("file", "surroundings", "start", "sensor") if name in given}
        options = {name: value for name, value in given.items() if value not in ({}, "") and value is not False}
        ReadOptions(**options)
        sensors = prescription.scenario.document.sensors
        if "sensor" in own and not worn_names([own["sensor"]], sensors):
            raise serializers.ValidationError({"sensor": f"Give one of the scenario's: {listing(sensors)}."})
        if not (prescription.model and prescription.model.activities):
            raise InputError("This prescription is not trained yet. Train it, then send this again.")
        if Pause.objects.filter(patient=prescription.patient).running().exists():
            raise _NotNow("Monitoring is paused, so nothing is taken. Send the file once it has been resumed.")
        job = store_recording(prescription, options=options, **own)
        return Response(RecordingJobSerializer(job).data, status.HTTP_202_ACCEPTED)

    @extend_schema(responses={204: None, 409: OpenApiResponse(description="It is still being classified.")})
    def destroy(self, request: Request, **route: str) -> Response:
        """Remove an upload and its results. Totals are counted again, and open alerts for its falls are withdrawn."""
        patient, job, user = self._writable().patient, self.get_object(), signed_in(request)
        what = f"upload {job.pk} of your recordings, and removed it"
        with transaction.atomic():
            if not remove_recording(job):
                raise _NotNow("This recording is still being classified. Remove it once that has ended.")
            if user == patient and not user.service:  # `note` leaves out what people do with their own data
                who = {"viewer": user, "viewer_name": str(user), "viewer_role": user.role}
                Entry.objects.create(patient=patient, kind=Kind.VIEW, what=what, **who)
            else:
                note(request, [patient], what)
        return Response(status=status.HTTP_204_NO_CONTENT)

    def _writable(self) -> Prescription:
        prescription, user = prescription_of(self), signed_in(self.request)
        if user.service and not user.may_send_for(prescription.patient_id):
            raise exceptions.PermissionDenied("This token may not send this patient's data.")
        return prescription
