"""Sensor Logger over REST: making its URL, and taking its pushes."""

from typing import Any

import segno
from django.conf import settings
from django.http import HttpResponse, HttpResponseBase
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework import exceptions, serializers, status
from rest_framework.generics import GenericAPIView
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from situa.accounts.models import signed_in
from situa.intake._advancing import advance
from situa.intake._messages import read_push
from situa.intake._receiving import Problem, check_session, check_time, monitoring, receive
from situa.intake.models import Phone, PushUrl
from situa.prescribing._links import only_here
from situa.scenarios._api import PRESCRIPTION_ID, prescription_of
from situa_sensors._errors import listing
from situa_sensors._recording import UNNAMED_SENSOR, worn_names

# Sensor Logger shows the text of an answer with this status to whoever is recording.
_SHOWN_TO_PATIENT = 499


class NewPushUrlSerializer(serializers.Serializer[Any]):
    sensor = serializers.CharField(
        required=False, max_length=100, help_text="Where the phone is worn, if the scenario has several sensors."
    )
    platform = serializers.ChoiceField(
        Phone.values, required=False, help_text="It settles the signs where the pushes themselves do not."
    )


class PushUrlSerializer(serializers.Serializer[Any]):
    exists = serializers.BooleanField(default=True)
    sensor = serializers.CharField(allow_null=True)
    platform = serializers.CharField(allow_null=True, help_text="As stated. Empty if it was not.")
    assumes_iphone = serializers.BooleanField(
        default=False, help_text="Nothing showed or stated the newest recording's signs, so an iPhone's were taken."
    )
    created_at = serializers.DateTimeField(allow_null=True)
    tested_at = serializers.DateTimeField(allow_null=True, help_text="When the app's test button was last pressed.")
    received_at = serializers.DateTimeField(allow_null=True, help_text="When acceleration last arrived.")
    problem = serializers.CharField(default="", help_text="Why the newest message was refused.")


class IssuedPushUrlSerializer(PushUrlSerializer):
    url = serializers.URLField(help_text="It is given only this once.")
    qr_code = serializers.CharField(help_text="The URL as a picture, in a data: URI.")
    only_here = serializers.BooleanField(help_text="Its host is this computer, which no phone can reach.")


@extend_schema(parameters=[PRESCRIPTION_ID])
class PushUrls(GenericAPIView[Any]):
    """Not for services: the URL would outlive the token that made it."""

    serializer_class = PushUrlSerializer

    def get(self, request: Request, **route: str) -> Response:
        """Whether a Sensor Logger URL exists, and when it was last used."""
        url = PushUrl.objects.of(prescription_of(self)).first()
        return Response(PushUrlSerializer(url or {"exists": False}).data)

    @extend_schema(request=NewPushUrlSerializer, responses={201: IssuedPushUrlSerializer})
    def post(self, request: Request, **route: str) -> Response:
        """Make the URL to paste into Sensor Logger. Any earlier one stops working."""
        prescription = prescription_of(self).latest()
        if prescription.ended_at:
            raise exceptions.PermissionDenied("This prescription has ended. Ask an expert for a new one.")
        sent = NewPushUrlSerializer(data=request.data)
        sent.is_valid(raise_exception=True)
        given, sensors = sent.validated_data, prescription.scenario.document.sensors
        if not (worn := worn_names([given.get("sensor") or UNNAMED_SENSOR], sensors)):
            raise serializers.ValidationError({"sensor": f"Say where the phone is worn: one of {listing(sensors)}."})
        url, secret = PushUrl.issue(prescription, signed_in(request), next(iter(worn)), given.get("platform", ""))
        link = _link(request, f"/api/v1/push/{secret}/")
        issued = {"url": link, "qr_code": _qr_code(link), "only_here": only_here(link)}
        return Response({**PushUrlSerializer(url).data, **issued}, status.HTTP_201_CREATED)

    @extend_schema(responses={204: None})
    def delete(self, request: Request, **route: str) -> Response:
        """Revoke the URL."""
        PushUrl.objects.of(prescription_of(self)).delete()
        return Response(status=status.HTTP_204_NO_CONTENT)


def _qr_code(link: str) -> str:
    return str(segno.make(link, error="m").svg_data_uri(omitsize=True, light="#fff"))


def _link(request: Request, path: str) -> str:
    link = request.build_absolute_uri(path)
    return f"https://{settings.SITUA_LAN['place']}{path}" if settings.SITUA_LAN and only_here(link) else link


class PushAnswerSerializer(serializers.Serializer[Any]):
    status = serializers.CharField()


class Pushes(APIView):
    """The secret in the path is the only credential, and the answers say nothing about the patient."""

    authentication_classes = permission_classes = ()

    @extend_schema(
        request={"application/json": OpenApiTypes.OBJECT},
        responses={
            200: PushAnswerSerializer,
            (_SHOWN_TO_PATIENT, "text/plain"): OpenApiResponse(str, "A problem that the app shows to the patient."),
        },
    )
    def post(self, request: Request, secret: str) -> HttpResponseBase:
        """One message of Sensor Logger's HTTP push. A 200 means that its acceleration is stored."""
        if not (url := PushUrl.with_secret(secret)):
            raise exceptions.NotFound("This address is unknown, revoked or replaced. Make a new one in Situa.")
        push, now = read_push(request.stream.read() if request.stream else b""), timezone.now()
        try:
            if push is None:
                check_time(monitoring(url)[0], now)
                url.note(tested_at=now, problem="")
            else:
                session = receive(url, push)
                advance(session.pk)
                session.refresh_from_db()
                check_session(session)
                if len(push.samples):
                    url.note(received_at=now, problem="")
        except Problem as problem:
            url.note(problem=str(problem))
            return HttpResponse(str(problem), "text/plain; charset=utf-8", _SHOWN_TO_PATIENT)
        return Response({"status": "ok"})
