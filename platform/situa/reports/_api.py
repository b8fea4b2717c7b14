"""Reports over REST. The page's downloads are these routes too."""

from typing import Any

from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from situa.accounts.models import signed_in
from situa.audit._noting import note
from situa.care._comparing import answer
from situa.care._frame import visible_patient
from situa.reports._csv import TABLES, csv_response
from situa.reports._period import MAX_DAYS, chosen_period
from situa.reports._summary import Summary, summary_of
from situa.totals._counting import catch_up
from situa_classifiers.totals._totals import Totals

_RETRY_S = 10
_PARAMETERS = [
    OpenApiParameter("patient", int, OpenApiParameter.PATH),
    OpenApiParameter("first", OpenApiTypes.DATE, description=f"By default, 7 days in all. At most {MAX_DAYS}."),
    OpenApiParameter("last", OpenApiTypes.DATE, description="Included. By default, and at the latest, today."),
]


class ReportTotalsSerializer(serializers.Serializer[Any]):
    length_s = serializers.FloatField()
    worn_s = serializers.FloatField()
    coverage = serializers.FloatField()
    states_s = serializers.DictField(child=serializers.FloatField())
    activities_s = serializers.DictField(child=serializers.FloatField())
    contexts_s = serializers.DictField(child=serializers.FloatField())
    active_s = serializers.SerializerMethodField()
    steps = serializers.IntegerField(allow_null=True)
    cadence_spm = serializers.FloatField(allow_null=True)
    sit_to_stands = serializers.IntegerField(allow_null=True)
    longest_immobile_s = serializers.FloatField(allow_null=True)
    repetitions = serializers.DictField(child=serializers.IntegerField())

    def get_active_s(self, totals: Totals) -> float | None:
        return totals.active_s if totals.activities_s else None


class ReportChangeSerializer(serializers.Serializer[Any]):
    figure = serializers.CharField(source="figure.name")
    before = serializers.FloatField(allow_null=True, help_text="The mean of the days worn. Times are in seconds.")
    after = serializers.FloatField(allow_null=True)
    verdict = serializers.CharField()


class ReportGoalSerializer(serializers.Serializer[Any]):
    words = serializers.CharField()
    per = serializers.CharField()
    met = serializers.IntegerField()
    missed = serializers.IntegerField()
    not_judged = serializers.IntegerField()
    coverage = serializers.FloatField(source="totals.coverage")


class ReportAlertSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField()
    open = serializers.IntegerField()
    acknowledged = serializers.IntegerField()
    dismissed = serializers.IntegerField()


class ReportSerializer(serializers.Serializer[Summary]):
    first = serializers.DateField(source="period.first")
    last = serializers.DateField(source="period.last")
    days_worn = serializers.SerializerMethodField()
    totals = ReportTotalsSerializer()
    before = ReportTotalsSerializer(source="trends.before.totals", help_text="Of the earlier days compared.")
    halved = serializers.BooleanField(
        source="trends.halved", help_text="There was too little before the period, so its own halves are compared."
    )
    answer = serializers.SerializerMethodField()
    changes = ReportChangeSerializer(source="trends.key", many=True)
    goals = ReportGoalSerializer(many=True)
    falls = serializers.ListField(child=serializers.DateTimeField())
    alerts = ReportAlertSerializer(many=True, allow_null=True, help_text="Null for the patient.")

    def get_days_worn(self, summary: Summary) -> int:
        return len(summary.worn)

    def get_answer(self, summary: Summary) -> str:
        return answer(summary.trends.key)[0]


def _still_counting() -> Response:
    """A file has nowhere to say that it is incomplete, so none is given."""
    detail = f"Results are still being counted. Try again in {_RETRY_S} seconds."
    return Response({"detail": detail}, status=503, headers={"Retry-After": str(_RETRY_S)})


_COUNTING = {503: OpenApiResponse(description="Results are still being counted.")}


class Report(APIView):
    @extend_schema(parameters=_PARAMETERS, responses={200: ReportSerializer, **_COUNTING})
    def get(self, request: Request, patient: str) -> Response:
        """The summary of some of a patient's local days."""
        period = chosen_period(own := visible_patient(request, patient), request.query_params)
        if not catch_up(own):
            return _still_counting()
        note(request, [own], period.summary_words)
        return Response(ReportSerializer(summary_of(own, period, signed_in(request))).data)


class Export(APIView):
    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        """Only errors are rendered, and a client that accepts nothing but CSV is told of them in JSON too."""
        return super().perform_content_negotiation(request, force=True)

    @extend_schema(
        operation_id="patients_reports_export",
        parameters=[*_PARAMETERS, OpenApiParameter("table", str, OpenApiParameter.PATH, enum=list(TABLES))],
        responses={(200, "text/csv"): OpenApiTypes.STR, **_COUNTING},
    )
    def get(self, request: Request, patient: str, table: str) -> HttpResponseBase:
        """Results, episodes or daily totals, as CSV."""
        period = chosen_period(own := visible_patient(request, patient), request.query_params)
        if table != "results" and not catch_up(own):
            return _still_counting()
        return csv_response(request, own, period, table)
