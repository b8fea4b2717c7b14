"""A patient's episodes, the windows behind them, daily totals and trends over REST."""

from datetime import date, datetime, timedelta
from typing import Any

from django.db.models import Max, Min
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param
from rest_framework.views import APIView

from situa._time_range import Moment, TimeRange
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
from situa.totals._clock import FIRST_DAY, LAST_DAY, REACH, day_span, in_ms
from situa.totals._counting import catch_up
from situa.totals._reading import days_of, episodes_on
from situa.totals.models import Day
from situa_classifiers.totals._sets import sets
from situa_classifiers.totals._stretches import Stretch, laid_out

_LONGEST_OF_WINDOWS = timedelta(minutes=15)


def _dates(*names: str) -> list[OpenApiParameter]:
    return [OpenApiParameter(name, date) for name in names]


def _counted(request: Request, patient: str) -> tuple[User, dict[str, Any]]:
    """The patient, brought up to date, and what each list says beside its results."""
    own = visible_patient(request, patient)
    return own, {"counting": not catch_up(own), "time_zone": own.time_zone, "next": None}


def _range_of_episodes(request: Request, patient: User) -> tuple[datetime, datetime]:
    """Narrowed to the days that have data, so that a range of years is not years of empty pages."""
    if not (asked := TimeRange.of(request)):
        return day_span(chosen_day(patient, request.query_params.get("date")), patient.zone)
    if request.query_params.get("date"):
        raise serializers.ValidationError({"date": "Give either a `date`, or `start` and `end`."})
    earliest, latest = day_span(FIRST_DAY, patient.zone)[0], day_span(LAST_DAY, patient.zone)[0]
    since, until = (min(max(own, earliest), latest) for own in (asked.get("start", earliest), asked.get("end", latest)))
    dates = [own.astimezone(patient.zone).date() for own in (since, until)]
    counted = Day.objects.filter(patient=patient, date__range=dates).aggregate(first=Min("date"), last=Max("date"))
    if counted["first"] is None:
        return (since, min(until, day_span(dates[0], patient.zone)[1])) if "start" in asked else (until, until)
    begins, ends = day_span(counted["first"], patient.zone)[0], day_span(counted["last"], patient.zone)[1]
    return max(since, begins), min(until, ends)


class Episodes(APIView):
    @extend_schema(parameters=[*_dates("date"), TimeRange], responses=shapes.EpisodesOfDaySerializer)
    def get(self, request: Request, patient: str) -> Response:
        """One local day, today unless `date` is given, as corrected. Time with no result is a `no_data` episode.

        With `start`, `end` or both, episodes are cut to that range, and each page is one local day of it. `totals`
        is always of the whole day.
        """
        own, fields = _counted(request, patient)
        since, until = _range_of_episodes(request, own)
        day = since.astimezone(own.zone).date()
        start, end = day_span(day, own.zone)
        fields |= {"date": day, "start": start, "end": end, "totals": days_of(own, day, day)[day]}
        fields["colours"] = palette_of(own).activities
        if until > end:
            fields["next"] = replace_query_param(request.build_absolute_uri(), "start", end.isoformat())
        edges = in_ms(since), in_ms(until)
        episodes = [
            one.within(*edges)
            for one in episodes_on(own, day)
            if max(one.start_ms, edges[0]) < min(one.end_ms, edges[1])
        ]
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
    start = Moment()
    end = Moment(help_text="At most 15 minutes later.")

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
