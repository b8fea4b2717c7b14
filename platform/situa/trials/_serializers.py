"""What the REST routes take and give."""

from typing import Any

from rest_framework import serializers

from situa.trials.models import DataFile, DataSet, Suggestion, Trial

_MAX_ID = 10**18
_JOB = ("id", "status", "progress", "error", "data_set", "patient", "tried_on", "created_at")


class DataFileSerializer(serializers.ModelSerializer[DataFile]):
    class Meta:
        model = DataFile
        fields = ("name", "for_testing", "is_motion")


class DataSetSerializer(serializers.ModelSerializer[DataSet]):
    files = DataFileSerializer(many=True)

    class Meta:
        model = DataSet
        fields = ("id", "name", "files", "notes", "created_at")


def _files(help_text: str) -> serializers.ListField:
    return serializers.ListField(child=serializers.FileField(max_length=255), default=list, help_text=help_text)


class DataFilesSerializer(serializers.Serializer[Any]):
    motion = _files("Labelled motion files to learn from.")
    surroundings = serializers.FileField(required=False, max_length=255)
    test_motion = _files("Labelled motion files to test on. With no test files, part of the others is held out.")
    test_surroundings = serializers.FileField(required=False, max_length=255)
    clips = _files("The sound clips that the surroundings name, or zips of them. Only their features are kept.")
    clip_paths = serializers.ListField(
        child=serializers.CharField(max_length=1000), default=list, help_text="Each clip's path, if names repeat."
    )

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if not attrs["motion"] and "surroundings" not in attrs:
            raise serializers.ValidationError({"motion": "Send `motion` files, a `surroundings` file, or both."})
        if attrs["clip_paths"] and len(attrs["clip_paths"]) != len(attrs["clips"]):
            raise serializers.ValidationError({"clip_paths": "Give one for each of the `clips`, or none."})
        return attrs


class RecordedPatientSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    name = serializers.CharField(source="__str__")


class TrialRequestSerializer(serializers.Serializer[Any]):
    data_set = serializers.IntegerField(required=False, min_value=1, max_value=_MAX_ID)
    patient = serializers.IntegerField(required=False, min_value=1, max_value=_MAX_ID)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if ("data_set" in attrs) == ("patient" in attrs):
            raise serializers.ValidationError("Give the id of either a `data_set` or a `patient`.")
        return attrs


class SuggestionRequestSerializer(TrialRequestSerializer):
    context_name = serializers.CharField(allow_blank=True, trim_whitespace=False)


class TrialSummarySerializer(serializers.ModelSerializer[Trial]):
    data_set = serializers.IntegerField(source="data_id", allow_null=True)
    previous_version = serializers.IntegerField(source="previous.version", allow_null=True)

    class Meta:
        model = Trial
        fields: tuple[str, ...] = (
            *_JOB,
            *("revision", "outdated", "previous_version", "activity_accuracy", "context_accuracy"),
        )


class TrialSerializer(TrialSummarySerializer):
    class Meta(TrialSummarySerializer.Meta):
        fields = (*TrialSummarySerializer.Meta.fields, "report")


class SuggestionSerializer(serializers.ModelSerializer[Suggestion]):
    data_set = serializers.IntegerField(source="data_id", allow_null=True)

    class Meta:
        model = Suggestion
        fields = (*_JOB, "links")
