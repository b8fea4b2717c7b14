"""Training over REST."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, serializers, status
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ReadOnlyModelViewSet

from situa._idempotency import idempotent
from situa._queue import enqueue
from situa._rest import ID_PATTERN
from situa.accounts._authentication import require_role
from situa.accounts.models import Role
from situa.scenarios._api import PRESCRIPTION_ID, prescription_of
from situa.training._uploads import store_uploads
from situa.training.models import TrainingJob


class TrainingJobSerializer(serializers.ModelSerializer[TrainingJob]):
    model = serializers.IntegerField(source="model.pk", allow_null=True, read_only=True)
    report = serializers.JSONField(source="model.report", allow_null=True, read_only=True)

    class Meta:
        model = TrainingJob
        fields = ("id", "status", "progress", "error", "model", "report", "created_at")


class TrainingFilesSerializer(serializers.Serializer[Any]):
    motion = serializers.ListField(child=serializers.FileField(), default=list, help_text="Labelled motion files.")
    surroundings = serializers.ListField(
        child=serializers.FileField(), default=list, help_text="Labelled surroundings, with `sound` for `audio`."
    )
    replace = serializers.BooleanField(default=False, help_text="Train on these files alone, not on earlier ones too.")
    supersede = serializers.BooleanField(
        default=False, help_text="Each file takes the place of earlier ones of its name, as when a step is redone."
    )

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if not attrs["motion"] and not attrs["surroundings"]:
            raise serializers.ValidationError({"motion": "Send `motion` files, a `surroundings` file, or both."})
        return attrs


@extend_schema(parameters=[PRESCRIPTION_ID])
class TrainingJobs(ReadOnlyModelViewSet[TrainingJob]):
    """A prescription's training jobs."""

    queryset = TrainingJob.objects.none()
    serializer_class = TrainingJobSerializer
    parser_classes = (MultiPartParser,)
    time_field = "created_at"
    lookup_value_regex = ID_PATTERN

    def get_queryset(self) -> QuerySet[TrainingJob]:
        return prescription_of(self).training_jobs.all()

    @extend_schema(request=TrainingFilesSerializer, responses={202: TrainingJobSerializer})
    @idempotent
    def create(self, request: Request, **route: str) -> Response:
        """For the patient: send files to train the activities, the contexts or both. Follow the job until it ends."""
        prescription = prescription_of(self)
        require_role(request, Role.PATIENT, to="train a prescription")
        if prescription.ended_at:
            raise exceptions.PermissionDenied("This prescription has ended. Ask an expert for a new one.")
        sent = TrainingFilesSerializer(data=request.data)
        sent.is_valid(raise_exception=True)
        given = sent.validated_data
        job = store_uploads(
            prescription,
            given["motion"],
            *given["surroundings"],
            replace=given["replace"],
            supersede=given["supersede"],
        )
        enqueue(job)
        return Response(TrainingJobSerializer(job).data, status.HTTP_202_ACCEPTED)
