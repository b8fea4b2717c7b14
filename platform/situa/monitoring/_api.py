"""Stored results over REST."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.generics import GenericAPIView
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ReadOnlyModelViewSet

from situa._rest import ID_PATTERN, Pages
from situa.monitoring._battery import battery_estimate
from situa.monitoring.models import Result
from situa.scenarios._api import PRESCRIPTION_ID, prescription_of
from situa_classifiers.policy._settings import Power


class _OldestFirst(Pages):
    page_size = 1000
    ordering = ("start", "id")


class VoteSerializer(serializers.Serializer[Any]):
    member = serializers.CharField()
    share = serializers.FloatField()
    age_s = serializers.IntegerField()

    def get_fields(self) -> dict[str, Any]:
        return super().get_fields() | {"context": serializers.CharField()}  # as an attribute, it is the serializer's


class ResultSerializer(serializers.ModelSerializer[Result]):
    """The fields of the sockets' `result` message."""

    stream = serializers.CharField()
    activity = serializers.CharField(allow_null=True)
    sensors = serializers.ListField(child=serializers.CharField())
    runner_up = serializers.CharField(allow_null=True)
    falls = serializers.ListField(child=serializers.DateTimeField())
    votes = VoteSerializer(many=True)

    class Meta:
        model = Result
        fields = (
            "id",
            "stream",
            "seq",
            "start",
            "end",
            "context",
            "activity",
            "confidence",
            "sensors",
            "runner_up",
            "steps",
            "cadence_spm",
            "enmo_mg",
            "falls",
            "context_confidence",
            "votes",
            "devices",
            "model",
            "received_at",
            "repetitions",
            "tempo_per_min",
            "likeness",
        )

    def to_representation(self, instance: Result) -> dict[str, Any]:
        return instance.message().model_dump(mode="json", include=set(self.Meta.fields))


class ReasonSerializer(serializers.Serializer[Any]):
    feature = serializers.CharField()
    meaning = serializers.CharField()
    value = serializers.FloatField()
    comparison = serializers.CharField(help_text="With what is usual for the runner-up, such as `much higher`.")
    text = serializers.CharField()


class ExplanationSerializer(serializers.Serializer[Any]):
    text = serializers.CharField()
    runner_up = serializers.CharField(allow_null=True)
    reasons = ReasonSerializer(many=True)


@extend_schema(parameters=[PRESCRIPTION_ID])
class Results(ReadOnlyModelViewSet[Result]):
    """A prescription's results, oldest first."""

    queryset = Result.objects.none()
    serializer_class = ResultSerializer
    pagination_class = _OldestFirst
    time_field = "start"
    lookup_value_regex = ID_PATTERN

    def get_queryset(self) -> QuerySet[Result]:
        return prescription_of(self).results.select_related("stream").defer("stream__state", "features")

    @extend_schema(responses=ExplanationSerializer)
    @action(detail=True)
    def explanation(self, request: Request, **route: str) -> Response:
        """Why one result is what it is: the runner-up, and the features that decided it."""
        return Response(ExplanationSerializer(self.get_object().explanation()).data)


@extend_schema(
    parameters=[PRESCRIPTION_ID, *(OpenApiParameter(name, float) for name in Power.model_fields)], responses={200: dict}
)
class Battery(GenericAPIView[Result]):
    queryset = Result.objects.none()

    def get(self, request: Request, **route: str) -> Response:
        """Each sensor's estimated battery life, with the policy and without, from the newest 7 days of results."""
        return Response(battery_estimate(prescription_of(self), request.query_params))
