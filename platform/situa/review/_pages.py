"""The list of sessions, and the review page, whose script does everything over REST."""

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from situa.accounts._pages import for_experts
from situa.accounts.models import signed_in
from situa.audit._noting import note
from situa.audit._words import SESSIONS
from situa.care._palette import palette_of
from situa.review._api import sessions_of
from situa.review._serializers import stage_of

_PER_PAGE = 50


@for_experts
def sessions(request: HttpRequest) -> HttpResponse:
    newest_first = sessions_of(signed_in(request)).order_by("-started_at", "-pk")
    page = Paginator(newest_first, _PER_PAGE).get_page(request.GET.get("page"))
    note(request, [own.prescription.patient_id for own in page], SESSIONS)
    return render(request, "review/sessions.html", {"page": page, "rows": [(own, stage_of(own)) for own in page]})


@for_experts
def review(request: HttpRequest, session: str) -> HttpResponse:
    shown = get_object_or_404(sessions_of(signed_in(request)), pk=session)
    patient = shown.prescription.patient
    note(request, [patient], SESSIONS)
    palette = palette_of(patient)
    setting = {
        "id": shown.pk,
        "zone": patient.time_zone,
        "sensors": list(shown.prescription.scenario.document.sensors),
        "colours": {"activity": palette.activities, "context": palette.contexts},
    }
    return render(request, "review/review.html", {"session": shown, "patient": patient, "setting": setting})
