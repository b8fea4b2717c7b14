"""Progress, and one patient's own goals and alert rules, over REST."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from situa.accounts._authentication import require_role
from situa.accounts.models import Role, signed_in
from situa.care._frame import visible_patient
from situa.goals._judging import judge_of
from situa.goals._progress import Progress, chosen_rules, goals_of, histories_of
from situa.goals.models import Adjustment, Overtaken
from situa.privacy._api import _Strict
from situa.scenarios.models import Prescription
from situa.totals._counting import catch_up
from situa.totals._reading import today_of
from situa_sensors import InputError

_OVERTAKEN = OpenApiResponse(description="Someone has changed them since that `revision`.")
_MOST_PERIODS = 60
_EARLIEST, _LATEST = date(2000, 1, 1), date(2200, 1, 1)


class GoalPeriodSerializer(serializers.Serializer[Progress]):
    first = serializers.DateField()
    last = serializers.DateField()
    done = serializers.SerializerMethodField(help_text="In the goal's unit. Null if it was not measured.")
    met = serializers.BooleanField()
    missed = serializers.SerializerMethodField(help_text="If it is neither met nor missed, it is not judged.")
    coverage = serializers.FloatField(source="totals.coverage", help_text="The share of the time so far that was worn.")

    def get_done(self, progress: Progress) -> float | None:
        return progress.done if progress.measured else None

    def get_missed(self, progress: Progress) -> bool:
        return bool(self.context["was_missed"](progress))


class GoalHistorySerializer(serializers.Serializer[Any]):
    goal = serializers.DictField()
    words = serializers.CharField()
    periods = GoalPeriodSerializer(many=True, help_text="Days or weeks, oldest first.")


class GoalProgressSerializer(serializers.Serializer[Any]):
    goals = GoalHistorySerializer(many=True)
    counting = serializers.BooleanField(help_text="Results are still being counted, so ask again.")


class _Asked(serializers.Serializer[Any]):
    date = serializers.DateField(required=False, help_text="A day in the last period. Else today.")
    periods = serializers.IntegerField(min_value=1, max_value=_MOST_PERIODS, default=1)


class GoalProgress(APIView):
    @extend_schema(parameters=[_Asked], responses=GoalProgressSerializer)
    def get(self, request: Request, patient: str) -> Response:
        """How far each of a patient's present goals has come."""
        own, asked = visible_patient(request, patient), _Asked(data=request.query_params)
        asked.is_valid(raise_exception=True)
        if not _EARLIEST <= (day := asked.validated_data.get("date") or today_of(own)) < _LATEST:
            raise InputError(f"Give a date between {_EARLIEST} and {_LATEST}.")
        counting = not catch_up(own)
        goals = [
            {"goal": periods[0].goal.model_dump(), "words": periods[0].words, "periods": periods}
            for periods in histories_of(own, day, asked.validated_data["periods"])
        ]
        return Response(
            GoalProgressSerializer({"goals": goals, "counting": counting}, context={"was_missed": judge_of(own)}).data
        )


class AdjustmentSerializer(_Strict, serializers.Serializer[Any]):
    goals = serializers.JSONField(allow_null=True, help_text="The whole list, as in a scenario. Null: the scenario's.")
    alerts = serializers.JSONField(allow_null=True, help_text="The rules to change, by name. Null: the scenario's.")
    revision = serializers.IntegerField(help_text="If it is sent and is not the latest, the answer is 409.")
    adjusted = serializers.BooleanField(read_only=True)
    scenario_goals = serializers.JSONField(read_only=True)
    scenario_alerts = serializers.JSONField(read_only=True)
    changed_by = serializers.CharField(read_only=True, allow_null=True)
    changed_at = serializers.DateTimeField(read_only=True, allow_null=True)


def plan_of(prescription: Prescription) -> dict[str, Any]:
    """The fields of AdjustmentSerializer."""
    own, scenario = getattr(prescription, "adjustment", Adjustment()), prescription.scenario.document
    return {
        "goals": [goal.model_dump() for goal in goals_of(prescription)],
        "alerts": chosen_rules(prescription).model_dump(),
        "revision": own.revision,
        "adjusted": own.goals is not None or bool(own.alerts),
        "scenario_goals": [goal.model_dump() for goal in scenario.goals],
        "scenario_alerts": scenario.alerts.model_dump(),
        "changed_by": str(own.by) if own.by else None,
        "changed_at": own.changed_at if own.by else None,
    }


def _visible(request: Request, prescription: str) -> Prescription:
    return get_object_or_404(Prescription.objects.visible_to(signed_in(request)), pk=prescription)


class Adjustments(APIView):
    @extend_schema(responses=AdjustmentSerializer)
    def get(self, request: Request, prescription: str) -> Response:
        """The goals and alert rules that hold for a prescription, beside its scenario's."""
        return Response(AdjustmentSerializer(plan_of(_visible(request, prescription))).data)

    @extend_schema(request=AdjustmentSerializer, responses={200: AdjustmentSerializer, 409: _OVERTAKEN})
    def patch(self, request: Request, prescription: str) -> Response:
        """For the care team: change them for this patient."""
        new = AdjustmentSerializer(data=request.data, partial=True)
        new.is_valid(raise_exception=True)
        return self._adjusted(request, prescription, new.validated_data)

    @extend_schema(request=None, responses={200: AdjustmentSerializer})
    def delete(self, request: Request, prescription: str) -> Response:
        """For the care team: go back to the scenario's."""
        return self._adjusted(request, prescription, {"goals": None, "alerts": None})

    def _adjusted(self, request: Request, prescription: str, fields: Mapping[str, Any]) -> Response:
        own = _visible(request, prescription)
        by = require_role(request, Role.CLINICIAN, Role.EXPERT, to="change goals and alert rules")
        try:
            Adjustment.make(own, by, fields)
        except Overtaken as error:
            return Response({"detail": str(error)}, status=409)
        return self.get(request, prescription)
