"""Spoken labels over REST. A clip is small enough for Django to hold in memory: see situa/_request_limit.py."""

from importlib.util import find_spec
from typing import Any

from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework import exceptions, serializers
from rest_framework.generics import GenericAPIView
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from situa.accounts._authentication import require_role
from situa.accounts.models import Role
from situa.campaigns._voice import LONGEST_S, phrases_of, read_clip, recognise
from situa.scenarios._api import PRESCRIPTION_ID, prescription_of


class PhraseSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField(help_text="activity, context, sync or stop.")
    name = serializers.CharField(help_text="Of the activity or the context.")
    say = serializers.CharField()


class VoiceSerializer(serializers.Serializer[Any]):
    available = serializers.BooleanField(help_text="Whether the server has the `voice` extra.")
    longest_s = serializers.IntegerField()
    phrases = PhraseSerializer(many=True, help_text="A label that is not among them can only be tapped.")


class SpokenClipSerializer(serializers.Serializer[Any]):
    clip = serializers.FileField(help_text=f"WAV or FLAC, of at most {LONGEST_S} s and 1 MB.")


class HeardPhraseSerializer(serializers.Serializer[Any]):
    heard = PhraseSerializer(allow_null=True)


class _NoVoice(exceptions.APIException):
    status_code = 501
    default_detail = "This server cannot recognise speech. Install Situa's `voice` extra on it."


def _available() -> bool:
    return find_spec("pocketsphinx") is not None


@extend_schema(parameters=[PRESCRIPTION_ID])
class Voice(GenericAPIView[Any]):
    parser_classes = (MultiPartParser,)

    @extend_schema(responses=VoiceSerializer)
    def get(self, request: Request, prescription: str) -> Response:
        """What can be said."""
        scenario = prescription_of(self).scenario.document
        phrases = phrases_of(scenario) if _available() else ()
        return Response(VoiceSerializer({"available": _available(), "longest_s": LONGEST_S, "phrases": phrases}).data)

    @extend_schema(
        request=SpokenClipSerializer,
        responses={200: HeardPhraseSerializer, 501: OpenApiResponse(description=_NoVoice.default_detail)},
    )
    def post(self, request: Request, prescription: str) -> Response:
        """For the patient: which phrase a clip holds, if any. Nothing is stored."""
        scenario = prescription_of(self).scenario.document
        require_role(request, Role.PATIENT, to="label what they do")
        if not _available():
            raise _NoVoice
        sent = SpokenClipSerializer(data=request.data)
        sent.is_valid(raise_exception=True)
        heard = recognise(*read_clip(sent.validated_data["clip"].read()), phrases_of(scenario))
        return Response(HeardPhraseSerializer({"heard": heard}).data)
