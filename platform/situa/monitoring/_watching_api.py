"""Where to start on the watch socket. Without it, a client cut off before its first result could not catch up."""

from typing import Any

from django.db.models import Max
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.generics import GenericAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from situa.scenarios._api import PRESCRIPTION_ID, prescription_of


class LiveResultsSerializer(serializers.Serializer[Any]):
    after = serializers.IntegerField(help_text="The id of the result that was stored last, or 0.")


class LiveResults(GenericAPIView[Any]):
    for_services = True
    serializer_class = LiveResultsSerializer

    @extend_schema(operation_id="prescriptions_live_results_retrieve", parameters=[PRESCRIPTION_ID])
    def get(self, request: Request, **route: str) -> Response:
        """What to give the watch socket as `?after=`, to get every result from now on."""
        return Response(prescription_of(self).results.aggregate(after=Max("id", default=0)))
