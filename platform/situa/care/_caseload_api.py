"""The caseload, and one patient's present, over REST."""

from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.generics import GenericAPIView
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from situa.accounts._authentication import require_role
from situa.accounts.models import Role, User
from situa.alerts._api import AlertSerializer
from situa.audit._noting import note
from situa.audit._words import LIST_OF_PATIENTS
from situa.care._api import WindowSerializer
from situa.care._cases import CLOCK_AHEAD, FILTERS, TREND_DAYS, Case, Latest, add_days, cases_of
from situa.care._frame import visible_patient
from situa.care._immobile import immobile_words
from situa.care._latest_set import latest_set_words
from situa.care._serializers import DayTotalsSerializer, TotalsSerializer
from situa.monitoring.models import Result
from situa.totals._counting import catch_up

_IMMOBILE = "Such as `Immobile for 20 min`. Empty if they are not."


class CaseLatestSerializer(serializers.Serializer[Latest]):
    start = serializers.DateTimeField()
    end = serializers.DateTimeField()
    activity = serializers.CharField()

    def get_fields(self) -> dict[str, Any]:
        return super().get_fields() | {"context": serializers.CharField()}  # as an attribute, it is the serializer's


class CasePrescriptionSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    scenario = serializers.CharField(source="scenario.name")


class CaseGoalSerializer(serializers.Serializer[Any]):
    words = serializers.CharField()
    done = serializers.SerializerMethodField(help_text="In the goal's unit. Null if it was not measured.")
    met = serializers.BooleanField()

    def get_done(self, progress: Any) -> float | None:
        return progress.done if progress.measured else None


class CaseSerializer(serializers.Serializer[Case]):
    id = serializers.IntegerField(source="patient.pk")
    username = serializers.CharField(source="patient.username")
    name = serializers.CharField(source="patient")
    rank = serializers.SerializerMethodField(help_text="Their place in your whole caseload. 1 needs attention first.")
    prescriptions = CasePrescriptionSerializer(many=True, help_text="Those in use.")
    trained = serializers.BooleanField()
    reporting = serializers.BooleanField(help_text="A worn sensor has been heard in the last few minutes.")
    latest = CaseLatestSerializer(allow_null=True)
    immobile = serializers.SerializerMethodField(help_text=_IMMOBILE)
    alerts = AlertSerializer(many=True, help_text="Those that are open, the most urgent first.")
    fell_at = serializers.DateTimeField(allow_null=True, help_text="Their last acknowledged fall, within a week.")
    course = serializers.CharField(help_text="What their trends say, if that is a change.")
    goals = CaseGoalSerializer(many=True)
    days = serializers.SerializerMethodField(help_text=f"The last {TREND_DAYS}, ending with their today.")

    def get_rank(self, case: Case) -> int:
        return int(self.context["ranks"][case.patient.pk])

    def get_immobile(self, case: Case) -> str:
        return str(self.context["immobile"].get(case.patient.pk, ""))

    @extend_schema_field(DayTotalsSerializer(many=True))
    def get_days(self, case: Case) -> list[dict[str, Any]]:
        totals = TotalsSerializer(case.days.values(), many=True).data  # type: ignore[arg-type]
        return [{"date": day, **own} for day, own in zip(case.days, totals, strict=True)]


class _Search(serializers.Serializer[Any]):
    q = serializers.CharField(
        required=False, allow_blank=True, max_length=150, help_text="Words of a name or scenario."
    )
    scenario = serializers.CharField(required=False, allow_blank=True, help_text="The name of a scenario in use.")
    show = serializers.ChoiceField([name for name in FILTERS if name], required=False)


class Caseload(GenericAPIView[User]):
    queryset = User.objects.none()
    for_services = True

    @extend_schema(operation_id="caseload_list", parameters=[_Search], responses=CaseSerializer(many=True))
    def get(self, request: Request) -> Response:
        """For the care team: your patients, with those who need attention first.

        Ranks change from moment to moment, so pages are cut by id, which loses nobody. Sort by `rank` across pages.
        """
        carer, search = (
            require_role(request, Role.EXPERT, Role.CLINICIAN, to="see a caseload"),
            _Search(data=request.query_params),
        )
        search.is_valid(raise_exception=True)
        everyone = cases_of(carer)
        found = [case for case in everyone if _fits(case, **search.validated_data)]
        patients = self.paginate_queryset(User.objects.filter(pk__in=[case.patient.pk for case in found])) or []
        note(request, patients, LIST_OF_PATIENTS)
        ranks = {case.patient.pk: rank for rank, case in enumerate(everyone, 1)}
        page = set(patients)
        add_days(cases := [case for case in found if case.patient in page])
        context = {"ranks": ranks, "immobile": immobile_words(patients)}
        return self.get_paginated_response(CaseSerializer(cases, many=True, context=context).data)  # type: ignore[arg-type]


def _fits(case: Case, q: str = "", scenario: str = "", show: str = "") -> bool:
    prescribed = not scenario or any(own.scenario.name == scenario for own in case.prescriptions)
    return prescribed and case.matches(q) and FILTERS[show][1](case)


class PatientNowSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField(source="patient.pk")
    username = serializers.CharField(source="patient.username")
    name = serializers.CharField(source="patient")
    time_zone = serializers.CharField(source="patient.time_zone")
    latest = WindowSerializer(allow_null=True, help_text="The newest result, however old it is.")
    immobile = serializers.CharField(help_text=_IMMOBILE)
    latest_set = serializers.CharField(help_text="The repetitions of the last few minutes, in words. Empty if none.")


class PatientNow(APIView):
    for_services = True

    @extend_schema(responses=PatientNowSerializer)
    def get(self, request: Request, patient: str) -> Response:
        """A patient, and what their live panel shows."""
        catch_up(own := visible_patient(request, patient))
        present = Result.objects.filter(start__lt=timezone.now() + CLOCK_AHEAD).select_related("stream")
        newest = (present.filter(prescription=one).order_by("start", "id").last() for one in own.prescriptions.all())
        fields = {
            "patient": own,
            "latest": max(filter(None, newest), key=lambda result: result.start, default=None),
            "immobile": immobile_words([own]).get(own.pk, ""),
            "latest_set": latest_set_words(own),
        }
        return Response(PatientNowSerializer(fields).data)
