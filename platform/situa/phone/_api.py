"""A patient's consent over REST."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.generics import GenericAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from situa.accounts._authentication import require_role
from situa.accounts.models import Role
from situa.phone.models import TEXT_VERSION, Consent, collected_for
from situa.scenarios._api import PRESCRIPTION_ID, prescription_of
from situa.scenarios.models import Prescription


class ConsentSerializer(serializers.Serializer[Any]):
    agreed = serializers.BooleanField(read_only=True)
    agreed_at = serializers.DateTimeField(read_only=True, allow_null=True)
    collected = serializers.ListField(child=serializers.CharField(), read_only=True)
    text_version = serializers.IntegerField(help_text="Of the text that the patient has read.")

    def validate_text_version(self, version: int) -> int:
        if version != TEXT_VERSION:
            raise serializers.ValidationError(f"The text is now at version {TEXT_VERSION}. Reload, and read it again.")
        return version


@extend_schema(parameters=[PRESCRIPTION_ID], responses={200: ConsentSerializer})
class PhoneConsent(GenericAPIView[Consent]):
    serializer_class = ConsentSerializer

    def get(self, request: Request, prescription: str) -> Response:
        """What the patient's phone collects, and whether they have agreed to it."""
        return _standing(prescription_of(self))

    def put(self, request: Request, prescription: str) -> Response:
        """For the patient: agree."""
        own = prescription_of(self)
        require_role(request, Role.PATIENT, to="agree to what their phone collects")
        ConsentSerializer(data=request.data).is_valid(raise_exception=True)
        Consent.give(own)
        return _standing(own)

    def delete(self, request: Request, prescription: str) -> Response:
        """For the patient: withdraw, for every version of this scenario."""
        own = prescription_of(self)
        require_role(request, Role.PATIENT, to="withdraw their agreement")
        Consent.withdraw(own)
        return _standing(own)


def _standing(prescription: Prescription) -> Response:
    consent = Consent.covering(prescription)
    fields = {
        "agreed": consent is not None,
        "agreed_at": consent and consent.agreed_at,
        "collected": collected_for(prescription.scenario.document),
        "text_version": TEXT_VERSION,
    }
    return Response(ConsentSerializer(fields).data)
