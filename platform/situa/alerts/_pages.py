"""Everyone's open alerts, and one patient's history of them."""

from typing import Any

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from situa.accounts.models import signed_in
from situa.alerts._emailing import email_problem
from situa.alerts.models import Alert, AlertQuerySet
from situa.audit._noting import note
from situa.care._frame import frame, visible_patient

_ALERTS_PER_PAGE = 50


@login_required
def open_alerts(request: HttpRequest) -> HttpResponse:
    page = _page(request, _visible(request).open().by_urgency())
    note(request, {own.patient_id for own in page}, "your alerts")
    return render(request, "alerts/open.html", {"page": page, "email_problem": email_problem(signed_in(request))})


@login_required
def from_email(request: HttpRequest, alert: str) -> HttpResponse:
    found = get_object_or_404(_visible(request), pk=alert)
    return redirect(f"/care/patients/{found.patient_id}/alerts/#alert-{found.pk}")


@login_required
def history(request: HttpRequest, patient: str) -> HttpResponse:
    person = visible_patient(request, patient)
    closed = _visible(request).filter(patient=person, closed_at__isnull=False).order_by("-closed_at", "-pk")
    context = {"page": _page(request, closed), "email_problem": email_problem(signed_in(request))}
    return render(request, "alerts/history.html", frame(person, "alerts") | context)


@login_required
def open_of_patient(request: HttpRequest, patient: str) -> HttpResponse:
    """The part at the top of a patient's pages, for a page that is already open."""
    return render(request, "alerts/of_patient.html", {"patient": visible_patient(request, patient)})


def _visible(request: HttpRequest) -> AlertQuerySet:
    if (user := signed_in(request)).is_patient:
        raise PermissionDenied("Alerts are for the care team.")
    return Alert.objects.visible_to(user).select_related("patient", "closed_by")


def _page(request: HttpRequest, alerts: AlertQuerySet) -> Any:
    return Paginator(alerts, _ALERTS_PER_PAGE).get_page(request.GET.get("page"))
