"""What the review's routes take and give. Times are Unix seconds on the phone's clock."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from situa._jobs import Status
from situa.campaigns.models import Session
from situa.review.models import LoggerFile, Review
from situa_sensors._recording import UNIX_TIMES_S
from situa_sensors.labelling._labels import ACTIVITY, CONTEXT, SYNC

_MAX_LABELS = 5000  # a change every seven seconds for ten hours
_MAX_COLUMNS = 2000
_SHORTEST_VIEW_S = 0.01


class _Seconds(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        seconds = super().to_internal_value(data)
        if not abs(seconds) < UNIX_TIMES_S[1]:  # nor NaN
            raise serializers.ValidationError("Give a number of seconds.")
        return seconds


class ReviewLabelSerializer(serializers.Serializer[Any]):
    start = _Seconds()
    end = _Seconds()
    kind = serializers.RegexField(f"^({ACTIVITY}|{CONTEXT})$", error_messages={"invalid": "Give activity or context."})
    name = serializers.CharField(max_length=100)


class ReviewRevisionSerializer(serializers.Serializer[Any]):
    revision = serializers.IntegerField(help_text="The one that you read. If it is no longer the latest: 409.")


class ReviewLabelsSerializer(ReviewRevisionSerializer):
    labels = serializers.ListField(child=ReviewLabelSerializer(), max_length=_MAX_LABELS)


class LoggerFileSerializer(serializers.ModelSerializer[LoggerFile]):
    offset_s = _Seconds(allow_null=True, required=False, help_text="Added to its clock, in place of finding the shake.")

    class Meta:
        model = LoggerFile
        fields = ("id", "name", "sensor", "offset_s")
        read_only_fields = ("name",)


class LoggerUploadSerializer(serializers.Serializer[Any]):
    file = serializers.FileField(
        max_length=255, error_messages={"empty": "It is empty. Copy it from the logger again."}
    )
    sensor = serializers.CharField(max_length=100, allow_blank=True, default="", help_text="Unless the file names it.")
    offset_s = _Seconds(allow_null=True, default=None)


class ReviewJobSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    status = serializers.CharField(help_text=", ".join(Status.values))
    progress = serializers.FloatField()
    error = serializers.CharField()


class AlignmentSerializer(ReviewJobSerializer):
    sensors = serializers.ListField(child=serializers.DictField(), help_text="Each one's name, start and end.")
    report = serializers.ListField(child=serializers.DictField(), help_text="Each file's summary and warnings.")


class ApprovalSerializer(ReviewJobSerializer):
    approved_by = serializers.CharField()
    training = ReviewJobSerializer(allow_null=True)


class ReviewSerializer(serializers.Serializer[Review]):
    id = serializers.IntegerField(source="pk", help_text="The session's.")
    revision = serializers.IntegerField()
    files = LoggerFileSerializer(many=True)
    alignment = AlignmentSerializer(allow_null=True)
    labels = ReviewLabelSerializer(many=True)
    phone_labels = ReviewLabelSerializer(many=True)
    phone_changed = serializers.SerializerMethodField(help_text="Whether its labels changed after the alignment.")
    syncs = serializers.SerializerMethodField(help_text="When each sync marker began.")
    names = serializers.DictField(child=serializers.ListField(child=serializers.CharField()))
    approval = ApprovalSerializer(allow_null=True)

    def get_phone_changed(self, review: Review) -> bool:
        return bool(review.alignment) and review.phone_labels != list(map(tuple, review.taken))

    def get_syncs(self, review: Review) -> list[float]:
        return [own.start for own in review.marks if own.kind == SYNC]


class ReviewedSessionSerializer(serializers.ModelSerializer[Session]):
    patient = serializers.CharField(source="prescription.patient.username")
    stage = serializers.SerializerMethodField()

    class Meta:
        model = Session
        fields = ("id", "prescription", "patient", "started_at", "ended_at", "stage")

    @extend_schema_field(serializers.CharField(help_text="needs files, aligning, not aligned, to review or approved"))
    def get_stage(self, session: Session) -> str:
        return stage_of(session)


class SignalViewSerializer(serializers.Serializer[Any]):
    start = _Seconds()
    end = _Seconds()
    columns = serializers.IntegerField(min_value=1, max_value=_MAX_COLUMNS, default=1000)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if attrs["end"] - attrs["start"] < _SHORTEST_VIEW_S:
            raise serializers.ValidationError({"end": "It must be after the start."})
        return attrs


class SignalOutlineSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    stretches = serializers.ListField(
        child=serializers.ListField(child=serializers.ListField(child=serializers.FloatField())),
        help_text="Unbroken runs of rows: first time, last time, least x y z, greatest x y z.",
    )


def stage_of(session: Session) -> str:
    review: Review | None = getattr(session, "review", None)
    if review is None or review.alignment is None:
        return "needs files"
    if review.alignment.status != Status.DONE:
        return "not aligned" if review.alignment.status == Status.FAILED else "aligning"
    return "approved" if review.approval and review.approval.status == Status.DONE else "to review"
