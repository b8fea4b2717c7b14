"""The caseload's page, and the part of it that the page fetches again every few seconds."""

from typing import Any

from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from situa.accounts.models import signed_in
from situa.audit._noting import note
from situa.care._cases import FILTERS, TREND_DAYS, Case, add_days, cases_of
from situa.care._immobile import immobile_words
from situa.care._sparkline import sparkline

_PATIENTS_PER_PAGE = 40
# The page asks again after one window. A long list costs more and waits longer, but a change of alerts never waits.
_LEAST_WAIT_MS, _WAIT_PER_PATIENT_MS, _LONGEST_WAIT_MS = 4000, 8, 30_000
_ALERTS_LISTED = 5
_MAX_SEARCH_CHARACTERS = 150


@login_required
def caseload(request: HttpRequest) -> HttpResponse:
    if signed_in(request).is_patient:
        return redirect("phone")
    template = "caseload_live" if request.headers.get("X-Situa-Part") else "caseload"
    return render(request, f"care/{template}.html", _context(request))


def _context(request: HttpRequest) -> dict[str, Any]:
    everyone = cases_of(signed_in(request))
    search, scenario = request.GET.get("q", "")[:_MAX_SEARCH_CHARACTERS], request.GET.get("scenario", "")
    shown = request.GET["show"] if request.GET.get("show") in FILTERS else ""
    found = [case for case in everyone if case.matches(search) and (not scenario or scenario in _scenarios(case))]
    page = Paginator(list(filter(FILTERS[shown][1], found)), _PATIENTS_PER_PAGE).get_page(request.GET.get("page"))
    add_days(list(page))
    immobile = immobile_words([case.patient for case in page])
    # Whatever is searched for, the most urgent alerts of all stay in sight.
    alerts = sorted((own for case in everyone for own in case.alerts), key=lambda a: (a.urgency, a.happened_at))[::-1]
    listed = alerts[: max(_ALERTS_LISTED, sum(own.kind == "fall" for own in alerts))][:_PATIENTS_PER_PAGE]
    note(request, {*(case.patient.pk for case in page), *(own.patient_id for own in listed)}, "the list of patients")
    return {
        "everyone": len(everyone),
        "every_ms": max(_LEAST_WAIT_MS, min(_WAIT_PER_PATIENT_MS * len(everyone), _LONGEST_WAIT_MS)),
        "search": search,
        "scenario": scenario,
        "scenarios": sorted({name for case in everyone for name in _scenarios(case)}),
        "shown": shown,
        "filters": [(key, label, sum(map(fits, found))) for key, (label, fits) in FILTERS.items()],
        "page": page,
        "rows": [(case, sparkline(case.days), immobile.get(case.patient.pk)) for case in page],
        "trend_days": TREND_DAYS,
        "alerts": listed,
        "more_alerts": len(alerts) - len(listed),
    }


def _scenarios(case: Case) -> list[str]:
    return [own.scenario.name for own in case.prescriptions]
