"""The two exports over REST. Each is sent a day at a time, so that years take no more memory than a day."""

import json
import re
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any

from django.core.handlers.asgi import ASGIRequest
from django.http import HttpResponseBase, StreamingHttpResponse
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.http import content_disposition_header
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.views import APIView

from situa._time_range import TimeRange
from situa.accounts.models import signed_in
from situa.audit._noting import note
from situa.audit.models import Kind
from situa.reports._api import _COUNTING, _still_counting
from situa.reports._csv import _one_by_one
from situa.scenarios._api import PRESCRIPTION_ID
from situa.scenarios.models import Prescription
from situa.standards import _fhir
from situa.standards._findings import Finding, findings, written
from situa.standards._open_mhealth import data_point
from situa.totals._clock import FIRST_DAY, LAST_DAY, day_span
from situa.totals._counting import catch_up

_JSON, _FHIR_JSON = "application/json", "application/fhir+json"
_SUBJECT = r"^(https?://[A-Za-z0-9._:/%-]+/)?Patient/[A-Za-z0-9.-]{1,64}$"


def _object(**properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "required": list(properties), "properties": properties}


_ENTRY = _object(fullUrl={"type": "string"}, resource={"type": "object", "description": "An Observation."})
_BUNDLE = _object(
    resourceType={"type": "string", "pattern": "^Bundle$"},
    type={"type": "string", "pattern": "^collection$"},
    timestamp={"type": "string", "format": "date-time"},
    entry={"type": "array", "items": _ENTRY, "description": "Absent if there is none."},
) | {"required": ["resourceType", "type", "timestamp"]}
_DATA_POINTS = {"type": "array", "items": _object(header={"type": "object"}, body={"type": "object"})}


class _Subject(serializers.Serializer[Any]):
    subject = serializers.RegexField(
        _SUBJECT,
        required=False,
        max_length=500,
        help_text="The patient in your own FHIR server, such as `Patient/123`. It is written out, and never fetched.",
        error_messages={"invalid": "Give a reference such as Patient/123."},
    )


class _Export(APIView):
    for_services = True

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        """Only errors are rendered, and a client that accepts nothing but FHIR is told of them too."""
        return super().perform_content_negotiation(request, force=True)

    def prescription(self) -> Prescription:
        visible = Prescription.objects.visible_to(signed_in(self.request)).select_related("patient")
        return get_object_or_404(visible, pk=self.kwargs["prescription"])

    def streamed(self, own: Prescription, standard: str, chunks: Iterator[bytes], kind: str) -> HttpResponseBase:
        if not catch_up(own.patient):
            return _still_counting()
        note(self.request, [own.patient], f"your activities, steps and falls, as {standard}", Kind.EXPORT)
        name = re.sub(r"\W+", "-", f"situa {own.patient.username[:50]} {own.pk} {standard.lower()}")
        return StreamingHttpResponse(
            _one_by_one(chunks) if isinstance(self.request._request, ASGIRequest) else chunks,
            content_type=kind,
            headers={"Content-Disposition": content_disposition_header(True, f"{name}.json")},
        )


class Fhir(_Export):
    @extend_schema(
        parameters=[PRESCRIPTION_ID, TimeRange, _Subject],
        responses={(200, _FHIR_JSON): _BUNDLE, (200, _JSON): _BUNDLE, **_COUNTING},
    )
    def get(self, request: Request, prescription: str) -> HttpResponseBase:
        """A FHIR R4 Bundle of Observations: the episodes, daily steps and falls that overlap the range, each whole."""
        own, asked = self.prescription(), TimeRange.of(request, refuse_days=True)
        (named := _Subject(data=request.query_params)).is_valid(raise_exception=True)
        subject = named.validated_data.get("subject", "")
        head = f'{{"resourceType":"Bundle","type":"collection","timestamp":"{written(timezone.now())}"'
        entries = _items(own, asked, lambda finding: _fhir.entry(finding, own.patient, subject))
        # FHIR allows no empty list.
        chunks = _listed(entries, f'{head},"entry":[', "]}", if_none=f"{head}}}")
        kind = request._request.get_preferred_type([_FHIR_JSON, _JSON]) or _FHIR_JSON
        return self.streamed(own, "FHIR", chunks, kind)


class OpenMhealth(_Export):
    @extend_schema(
        operation_id="prescriptions_open_mhealth_retrieve",
        parameters=[PRESCRIPTION_ID, TimeRange],
        responses={(200, _JSON): _DATA_POINTS, **_COUNTING},
    )
    def get(self, request: Request, prescription: str) -> HttpResponseBase:
        """IEEE 1752 data points: the episodes, daily steps and falls that overlap the range, each whole."""
        own = self.prescription()
        chunks = _listed(_items(own, TimeRange.of(request, refuse_days=True), data_point), "[", "]", if_none="[]")
        return self.streamed(own, "Open mHealth", chunks, _JSON)


def _items(own: Prescription, asked: dict[str, datetime], shape: Callable[[Finding], object]) -> Iterator[str]:
    # The year 1 or 9999 could not be put into the patient's time zone.
    earliest, latest = day_span(FIRST_DAY, own.patient.zone)[0], day_span(LAST_DAY, own.patient.zone)[1]
    start, end = (min(max(at, earliest), latest) for at in (asked.get("start", earliest), asked.get("end", latest)))
    for day in findings(own, start, end):
        yield ",\n".join(json.dumps(shape(finding), separators=(",", ":")) for finding in day)


def _listed(items: Iterator[str], opening: str, closing: str, *, if_none: str) -> Iterator[bytes]:
    """If it breaks off, what was sent is not valid JSON, so it cannot be taken for the whole."""
    before = opening
    for text in items:
        yield f"{before}\n{text}".encode()
        before = ","
    yield f"{if_none if before == opening else closing}\n".encode()
