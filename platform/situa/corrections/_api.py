"""Corrections over REST."""

from datetime import timedelta
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, mixins, serializers
from rest_framework.viewsets import GenericViewSet

from situa._rest import ID_PATTERN
from situa.accounts.models import signed_in
from situa.corrections.models import Correction
from situa.scenarios._api import PRESCRIPTION_ID, prescription_of

_LONGEST = timedelta(hours=1)


class CorrectionSerializer(serializers.ModelSerializer[Correction]):
    by = serializers.CharField(source="by.username", read_only=True)

    class Meta:
        model = Correction
        fields = ("id", "start", "end", "context", "activity", "windows", "by", "created_at")
        extra_kwargs = {"start": {"required": False}, "end": {"required": False}}
        read_only_fields = ("windows", "created_at")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if not attrs.get("context") and not attrs.get("activity"):
            raise serializers.ValidationError({"context": "Give a `context`, an `activity`, or both."})
        if ("start" in attrs) != ("end" in attrs):
            raise serializers.ValidationError({"end": "Give both `start` and `end`, or neither for just now."})
        if "end" in attrs and not timedelta(0) < attrs["end"] - attrs["start"] <= _LONGEST:
            raise serializers.ValidationError({"end": "Give a time after `start`, and within an hour of it."})
        return attrs


@extend_schema(parameters=[PRESCRIPTION_ID])
class Corrections(mixins.ListModelMixin, mixins.CreateModelMixin, mixins.DestroyModelMixin, GenericViewSet[Correction]):
    """What stretches of results really were. The model learns each at once, and unlearns one that is deleted."""

    queryset = Correction.objects.none()
    serializer_class = CorrectionSerializer
    time_field = "start"
    lookup_value_regex = ID_PATTERN

    def get_queryset(self) -> QuerySet[Correction]:
        prescription = prescription_of(self)
        corrections = prescription.corrections.select_related("by").defer("features", "surroundings")
        return corrections if prescription.patient == self.request.user else corrections.filter(private=False)

    def initial(self, request: Any, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if request.method in ("POST", "DELETE") and prescription_of(self).ended_at:
            raise exceptions.PermissionDenied("This prescription has ended, so its model no longer learns.")

    def perform_create(self, serializer: Any) -> None:
        fields = serializer.validated_data
        serializer.instance = Correction.make(prescription_of(self), signed_in(self.request), **fields)

    def perform_destroy(self, instance: Correction) -> None:
        instance.withdraw()
