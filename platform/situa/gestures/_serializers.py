"""What is sent and answered, the same over REST and the socket."""

from typing import Any

import numpy as np
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from situa.gestures import _limits as limits
from situa.gestures.models import Library, Recognition, Template
from situa_classifiers._scenario import UNKNOWN, _name, _not_a_state
from situa_classifiers.events._arrays import _checked_samples
from situa_classifiers.warping._library import RATE_HZ
from situa_sensors._names import name_key

_DECIMALS = 4  # of a g: finer than any worn sensor
_ROW = {"type": "array", "items": {"type": "number"}, "minItems": 3, "maxItems": 3}


@extend_schema_field({"type": "array", "items": _ROW, "maxItems": limits.MOST_SAMPLES})
class _SamplesField(serializers.Field[np.ndarray, Any, Any, Any]):
    def to_internal_value(self, data: Any) -> np.ndarray:
        if isinstance(data, list) and len(data) > limits.MOST_SAMPLES:
            raise serializers.ValidationError(f"The limit is {limits.MOST_SAMPLES:,} samples. Send fewer at once.")
        try:
            samples = _checked_samples(data)
        except ValueError as error:
            raise serializers.ValidationError(str(error)) from None
        if not (np.abs(samples) <= limits.LARGEST_G).all():
            raise serializers.ValidationError(f"Every value must be a number within ±{limits.LARGEST_G} g.")
        return samples

    def to_representation(self, value: np.ndarray) -> Any:
        return value.round(_DECIMALS).tolist()


class _NameField(serializers.CharField):
    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=100, **options)

    def checked(self, name: str) -> str:
        return _name(name)

    def to_internal_value(self, data: Any) -> str:
        try:
            return self.checked(super().to_internal_value(data))
        except ValueError as error:
            raise serializers.ValidationError(str(error)) from None


class _LabelField(_NameField):
    def checked(self, name: str) -> str:
        return _not_a_state(_name(name))


class _ActualField(_LabelField):
    def checked(self, name: str) -> str:
        return UNKNOWN if name_key(name) == UNKNOWN else super().checked(name)


class _Motion(serializers.Serializer[Any]):
    acceleration_g = _SamplesField(help_text="Evenly spaced rows of x, y and z, with gravity.")
    rate_hz = serializers.FloatField(min_value=limits.LOWEST_RATE_HZ, max_value=limits.HIGHEST_RATE_HZ)
    split = serializers.BooleanField(default=False, help_text="It is a stream, with rests between its gestures.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        seconds = len(attrs["acceleration_g"]) / attrs["rate_hz"]
        least, most = (0, limits.LONGEST_STREAM_S) if attrs["split"] else (limits.SHORTEST_S, limits.LONGEST_GESTURE_S)
        if not least <= seconds <= most:
            raise serializers.ValidationError(
                f"This lasts {seconds:.4g} s. The limits are {limits.SHORTEST_S} to {limits.LONGEST_GESTURE_S} s for "
                f"one gesture, and {limits.LONGEST_STREAM_S} s for a stream sent with `split`."
            )
        if attrs.get("more") and not attrs["split"]:
            raise serializers.ValidationError("`more` is for a stream. Send `split` with it.")
        return attrs


class GestureExampleSerializer(_Motion):
    label = _LabelField()  # type: ignore[assignment]
    shared = serializers.BooleanField(
        default=None, allow_null=True, help_text="For everyone. By default, true for the library's keeper only."
    )


class GestureQuerySerializer(_Motion):
    more = serializers.BooleanField(
        default=False, help_text="The stream goes on: leave its last gesture if unfinished."
    )


class GestureFeedbackSerializer(serializers.Serializer[Any]):
    label = _ActualField(help_text="What it was, or `unknown` for no gesture.")  # type: ignore[assignment]


class GestureLibrarySerializer(serializers.ModelSerializer[Library]):
    """`labels` and the counts are of the shared templates and one person's: yours, or those of `?patient=`."""

    name = _NameField()
    shared = serializers.BooleanField(default=False)
    owner = serializers.CharField(source="owner.username", read_only=True, allow_null=True)
    may_edit = serializers.SerializerMethodField()
    labels = serializers.SerializerMethodField()
    shared_templates = serializers.SerializerMethodField()
    personal_templates = serializers.SerializerMethodField()

    class Meta:
        model = Library
        fields = ("id", "name", "shared", "owner", "may_edit", "labels", "shared_templates", "personal_templates")

    def get_may_edit(self, library: Library) -> bool:
        return library.may_edit(self.context["user"])

    def get_labels(self, library: Library) -> list[str]:
        used = Template.objects.used_for(self.context["person"]).filter(library=library)
        return sorted(set(used.values_list("label", flat=True)))

    def get_shared_templates(self, library: Library) -> int:
        return library.templates.filter(owner=None).count()

    def get_personal_templates(self, library: Library) -> int:
        return library.templates.filter(owner=self.context["person"]).count()


class GestureLibraryNameSerializer(serializers.Serializer[Any]):
    name = _NameField()


class GestureTemplateSerializer(serializers.ModelSerializer[Template]):
    shared = serializers.SerializerMethodField()
    owner = serializers.CharField(source="owner.username", read_only=True, allow_null=True)
    seconds = serializers.FloatField()
    reputation = serializers.SerializerMethodField()
    may_remove = serializers.SerializerMethodField()
    rate_hz = serializers.SerializerMethodField()
    acceleration_g = _SamplesField(source="samples")

    class Meta:
        model = Template
        fields = (
            *("id", "label", "shared", "owner", "corrected", "created_at", "reputation", "may_remove"),
            *("seconds", "rate_hz", "acceleration_g"),
        )

    def get_shared(self, template: Template) -> bool:
        return template.owner_id is None

    def get_reputation(self, template: Template) -> float:
        return float(self.context["reputations"].get(template.pk, 0))

    def get_may_remove(self, template: Template) -> bool:
        return template.may_remove(self.context["user"])

    def get_rate_hz(self, template: Template) -> float:
        return RATE_HZ


class GestureNeighbourSerializer(serializers.Serializer[Any]):
    template = serializers.IntegerField()
    label = serializers.CharField()  # type: ignore[assignment]
    distance = serializers.FloatField()


class GestureRecognitionSerializer(serializers.ModelSerializer[Recognition]):
    neighbours = GestureNeighbourSerializer(many=True)

    class Meta:
        model = Recognition
        fields = ("id", "label", "confidence", "neighbours", "start_s", "end_s", "actual", "template", "created_at")


class GesturesAddedSerializer(serializers.Serializer[Any]):
    templates = GestureTemplateSerializer(many=True)


class GesturesRecognisedSerializer(serializers.Serializer[Any]):
    recognitions = GestureRecognitionSerializer(many=True)
    resume_at = serializers.IntegerField(help_text="With `more`, send again from this sample on, with what follows.")


class GestureComparisonSerializer(serializers.Serializer[Any]):
    distance = serializers.FloatField()
    path = serializers.ListField(child=serializers.ListField(child=serializers.IntegerField()))
