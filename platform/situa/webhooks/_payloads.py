"""What a receiver is sent. Ids, and never a name or anything that a person has typed."""

from typing import Any

from rest_framework import serializers

from situa.alerts.models import Alert, Kind
from situa.training.models import TrainingJob


class AlertDataSerializer(serializers.Serializer[Alert]):
    alert = serializers.IntegerField(source="pk")
    patient = serializers.IntegerField(source="patient_id")
    prescription = serializers.IntegerField(source="prescription_id")
    kind = serializers.CharField(help_text=", ".join(Kind.values))
    happened_at = serializers.DateTimeField()
    answer = serializers.CharField(help_text="The patient's, after a fall: ok, needs_help or empty.")
    outcome = serializers.CharField(help_text="Empty while open; then acknowledged, dismissed or withdrawn.")
    closed_at = serializers.DateTimeField(allow_null=True)


class EpisodeDataSerializer(serializers.Serializer[Any]):
    patient = serializers.IntegerField()
    prescription = serializers.IntegerField()
    start = serializers.DateTimeField()
    end = serializers.DateTimeField()
    activity = serializers.CharField(help_text="Or `unknown` or `not_worn`.")
    corrected = serializers.BooleanField()
    steps = serializers.IntegerField(allow_null=True)
    repetitions = serializers.IntegerField(allow_null=True)

    def get_fields(self) -> dict[str, Any]:
        return super().get_fields() | {"context": serializers.CharField(allow_null=True)}


class TrainingDataSerializer(serializers.Serializer[TrainingJob]):
    job = serializers.IntegerField(source="pk")
    patient = serializers.IntegerField(source="prescription.patient_id")
    prescription = serializers.IntegerField(source="prescription_id")
    status = serializers.CharField(help_text="done or failed")
    model = serializers.IntegerField(source="model.pk", allow_null=True)


class TestDataSerializer(serializers.Serializer[Any]):
    webhook = serializers.IntegerField()
