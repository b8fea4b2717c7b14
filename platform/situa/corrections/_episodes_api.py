"""Corrections of a patient's episodes over REST."""

from datetime import timedelta
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import mixins, serializers
from rest_framework.viewsets import GenericViewSet

from situa._rest import ID_PATTERN
from situa.accounts.models import signed_in
from situa.care._asking import PATIENT_ID, check_span
from situa.care._frame import visible_patient
from situa.corrections._episodes import correct_episode, corrections_of, original_of, withdraw
from situa.corrections.models import Correction

_LONGEST = timedelta(hours=25)  # the longest day


class OriginalSerializer(serializers.Serializer[Any]):
    activity = serializers.CharField()
    windows = serializers.IntegerField()

    def get_fields(self) -> dict[str, Any]:
        return super().get_fields() | {"context": serializers.CharField()}  # as an attribute, it is the serializer's


class EpisodeCorrectionSerializer(serializers.ModelSerializer[Correction]):
    by = serializers.CharField(source="by.username", read_only=True)
    original = serializers.SerializerMethodField(help_text="What the model had said, the commonest first.")
    learnt = serializers.BooleanField(read_only=True, help_text="False if nothing was kept to learn from.")

    class Meta:
        model = Correction
        read_only_fields = ("prescription", "windows", "created_at")
        fields = ("id", "start", "end", "context", "activity", "original", "learnt", "by", *read_only_fields)

    @extend_schema_field(OriginalSerializer(many=True))
    def get_original(self, correction: Correction) -> list[dict[str, Any]]:
        return [own._asdict() for own in original_of(correction)]

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if not attrs.get("context") and not attrs.get("activity"):
            raise serializers.ValidationError({"context": "Give a `context`, an `activity`, or both."})
        return check_span(attrs, _LONGEST, "25 hours")


@extend_schema(parameters=[PATIENT_ID])
class EpisodeCorrections(
    mixins.ListModelMixin, mixins.CreateModelMixin, mixins.DestroyModelMixin, GenericViewSet[Correction]
):
    """What episodes really were. Totals follow at once, the results keep their answers, and the model learns."""

    queryset = Correction.objects.none()
    serializer_class = EpisodeCorrectionSerializer
    time_field = "start"
    lookup_value_regex = ID_PATTERN

    def initial(self, request: Any, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        self.patient = visible_patient(request, kwargs["patient"])

    def get_queryset(self) -> QuerySet[Correction]:
        return corrections_of(self.patient, signed_in(self.request))

    def perform_create(self, serializer: Any) -> None:
        serializer.instance = correct_episode(self.patient, signed_in(self.request), **serializer.validated_data)

    def perform_destroy(self, instance: Correction) -> None:
        withdraw(instance)
