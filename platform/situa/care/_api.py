"""A patient's episodes, the windows behind them, daily totals and trends over REST."""

from datetime import date, timedelta
from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from situa.accounts.models import User
from situa.care import _serializers as shapes
from situa.care._asking import check_span, chosen_day
from situa.care._comparing import answer
from situa.care._frame import visible_patient
from situa.care._palette import palette_of
from situa.care._trends import trends_of
from situa.monitoring._api import ResultSerializer
from situa.monitoring.models import Result
from situa.reports._period import chosen_period
from situa.totals._clock import REACH, day_span, in_ms
from situa.totals._counting import catch_up
from situa.totals._reading import days_of, episodes_on
from situa_classifiers.totals._sets import sets
from situa_classifiers.totals._stretches import Stretch, laid_out

_LONGEST_OF_WINDOWS = timedelta(minutes=15)


def _dates(*names: str) -> list[OpenApiParameter]:
    return [OpenApiParameter(name, date) for name in names]


def _counted(request: Request, patient: str) -> tuple[User, dict[str, Any]]:
    """The patient, brought up to date, and what each list says beside its results."""
    own = visible_patient(request, patient)
    return own, {"counting": not catch_up(own), "time_zone": own.time_zone, "next": None}


class Episodes(APIView):
    @extend_schema(parameters=_dates("date"), responses=shapes.EpisodesOfDaySerializer)
    def get(self, request: Request, patient: str) -> Response:
        """One local day, today unless `date` is given, as corrected. Time with no result is a `no_data` episode."""
        own, fields = _counted(request, patient)
        day = chosen_day(own, request.query_params.get("date"))
        start, end = day_span(day, own.zone)
        fields |= {"date": day, "start": start, "end": end, "totals": days_of(own, day, day)[day]}
        fields["colours"] = palette_of(own).activities
        episodes = episodes_on(own, day)
        return Response(shapes.EpisodesOfDaySerializer(fields | {"sets": sets(episodes), "results": episodes}).data)


class DailyTotals(APIView):
    @extend_schema(parameters=_dates("first", "last"), responses=shapes.DailyTotalsSerializer)
    def get(self, request: Request, patient: str) -> Response:
        """Each local day from `first` to `last`, or the last seven. What was not measured is null."""
        own, fields = _counted(request, patient)
        days = days_of(own, *chosen_period(own, request.query_params))
        results = [{"date": day, **shapes.TotalsSerializer(totals).data} for day, totals in days.items()]
        return Response(fields | {"results": results})


class Comparison(APIView):
    @extend_schema(
        parameters=_dates("first", "last", "against_first", "against_last"), responses=shapes.ComparisonSerializer
    )
    def get(self, request: Request, patient: str) -> Response:
        """Two periods, per day worn: by default the last 14 days, against those before."""
        own, fields = _counted(request, patient)
        trends = trends_of(own, request.query_params)
        return Response(shapes.ComparisonSerializer(fields | trends._asdict() | {"answer": answer(trends.key)[0]}).data)


class _Span(serializers.Serializer[Any]):
    start = serializers.DateTimeField()
    end = serializers.DateTimeField(help_text="At most 15 minutes later.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        return check_span(attrs, _LONGEST_OF_WINDOWS, "15 minutes")


class WindowSerializer(serializers.Serializer[Result]):
    prescription = serializers.IntegerField(source="prescription_id")
    result = ResultSerializer(source="*")


class WindowsSerializer(serializers.Serializer[Any]):
    results = WindowSerializer(many=True)
    next = serializers.URLField(allow_null=True)


class Windows(APIView):
    @extend_schema(parameters=[_Span], responses=WindowsSerializer)
    def get(self, request: Request, patient: str) -> Response:
        """The results that count between two times, with the model's own answers. A repeat is left out."""
        own, span = visible_patient(request, patient), _Span(data=request.query_params)
        span.is_valid(raise_exception=True)
        start, end = span.validated_data["start"], span.validated_data["end"]
        prescriptions = list(own.prescriptions.values_list("pk", flat=True))
        near = Result.objects.filter(prescription__in=prescriptions, start__range=(start - REACH, end))
        near = near.exclude(activity="").select_related("stream").defer("stream__state", "features")
        found = {one.pk: one for one in near.order_by("-prescription", "stream__name", "seq")}
        windows = (Stretch(in_ms(one.start), in_ms(one.end), "", one.activity, source=pk) for pk, one in found.items())
        parts = (part for part in laid_out(windows) if part.end_ms > in_ms(start) and part.start_ms < in_ms(end))
        results = [found[pk] for pk in dict.fromkeys(part.source for part in parts)]
        return Response(WindowsSerializer({"results": results, "next": None}).data)
