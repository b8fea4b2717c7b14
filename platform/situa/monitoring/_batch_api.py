"""Windows over plain HTTP, for a device that cannot hold a socket."""

import json
from collections.abc import Mapping
from typing import IO, Any

from drf_spectacular.utils import OpenApiExample, PolymorphicProxySerializer, extend_schema, extend_schema_field
from rest_framework import exceptions, serializers
from rest_framework.generics import GenericAPIView
from rest_framework.parsers import JSONParser
from rest_framework.request import Request
from rest_framework.response import Response

from situa.accounts.models import signed_in
from situa.monitoring._answering import MESSAGES_PER_COMMIT, Answered, Asked, answer_together
from situa.monitoring._api import ResultSerializer
from situa.monitoring.models import Result
from situa.scenarios._api import PRESCRIPTION_ID, prescription_of
from situa_client._messages import MAX_BATCH_MESSAGES

_WINDOW = {
    "type": "window",
    "stream": "a1",
    "seq": 0,
    "start": "2026-03-05T08:25:20Z",
    "sensors": {"waist": {"t": [0, 0.04], "x": [0.02, 0.03], "y": [0.99, 0.98], "z": [0.11, 0.1]}},
}


class _BatchParser(JSONParser):
    """Its size is limited on arrival. A NaN is let through, so that it costs its own window and not the batch."""

    strict = False

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        try:
            return super().parse(stream, media_type, parser_context)
        except RecursionError:
            raise exceptions.ParseError("The JSON is nested too deeply.") from None


@extend_schema_field({})
class _AnyMessage(serializers.Field[Any, Any, Any, Any]):
    def to_internal_value(self, data: Any) -> str:
        return json.dumps(data)


class BatchSerializer(serializers.Serializer[Any]):
    messages = serializers.ListField(
        child=_AnyMessage(),
        max_length=MAX_BATCH_MESSAGES,
        help_text="The stream socket's `window` and `surroundings` messages. Each is checked and answered on its own.",
    )


class StoredAnswerSerializer(ResultSerializer):
    type = serializers.CharField()
    repeat = serializers.BooleanField(help_text="It was stored before, and nothing has changed.")
    moved_to = serializers.IntegerField(allow_null=True, help_text="The prescription that is ready to take over.")

    class Meta(ResultSerializer.Meta):
        fields = ("type", *ResultSerializer.Meta.fields, "repeat", "moved_to")  # type: ignore[assignment]


class RefusedAnswerSerializer(serializers.Serializer[Any]):
    type = serializers.CharField()
    code = serializers.CharField(help_text="`invalid`, `not_trained`, `ended` or `model_failed`.")
    field = serializers.CharField(allow_null=True)
    message = serializers.CharField()
    stream = serializers.CharField(allow_null=True)
    seq = serializers.IntegerField(allow_null=True)


class StreamPolicySerializer(serializers.Serializer[Any]):
    type = serializers.CharField()
    stream = serializers.CharField()
    sensors = serializers.DictField(child=serializers.FloatField(allow_null=True))
    paused = serializers.BooleanField()

    def get_fields(self) -> dict[str, Any]:
        return super().get_fields() | {"context": serializers.CharField(allow_null=True)}


@extend_schema_field(
    PolymorphicProxySerializer(
        "WindowAnswer", {"result": StoredAnswerSerializer, "error": RefusedAnswerSerializer}, "type"
    )
)
class _AnyAnswer(serializers.JSONField):
    pass


class BatchAnswersSerializer(serializers.Serializer[Any]):
    answers = serializers.ListField(child=_AnyAnswer(), help_text="One for each message, in order.")
    policies = StreamPolicySerializer(many=True, help_text="For each stream, what its next window needs.")


class Windows(GenericAPIView[Result]):
    queryset = Result.objects.none()
    parser_classes = (_BatchParser,)
    for_services = True

    @extend_schema(
        parameters=[PRESCRIPTION_ID],
        request=BatchSerializer,
        responses=BatchAnswersSerializer,
        examples=[OpenApiExample("One window", {"messages": [_WINDOW]}, request_only=True)],
    )
    def post(self, request: Request, **route: str) -> Response:
        """Send windows, and get their results once they are stored. Sending one again changes nothing."""
        prescription = prescription_of(self)
        if not signed_in(request).may_send_for(prescription.patient_id):
            raise exceptions.PermissionDenied("Only the patient, or a service token that may write, can send windows.")
        batch = BatchSerializer(data=request.data)
        batch.is_valid(raise_exception=True)
        asked, replies = [Asked(prescription, text) for text in batch.validated_data["messages"]], []
        for first in range(0, len(asked), MESSAGES_PER_COMMIT):
            replies += answer_together(asked[first : first + MESSAGES_PER_COMMIT])
        stored = [reply for reply in replies if isinstance(reply, Answered)]
        answers = (reply.result if isinstance(reply, Answered) else reply for reply in replies)
        policies = {own.policy.stream: own.policy for own in stored}
        return Response(
            {
                "answers": [own.model_dump(mode="json") for own in answers],
                "policies": [own.model_dump(mode="json") for own in policies.values()],
            }
        )
