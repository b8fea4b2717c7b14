"""The caseload, and one prescription's day."""

import json
from datetime import date, timedelta
from typing import Any

from django.contrib.auth.decorators import login_required
from django.core.exceptions import BadRequest
from django.core.paginator import Paginator
from django.db.models import Max
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from situa.accounts.models import User, signed_in
from situa.care._timeline import day_timeline
from situa.monitoring._battery import battery_estimate
from situa.monitoring.models import Result
from situa.privacy.models import Choices, Pause
from situa.scenarios.models import Prescription
from situa_sensors import InputError
from situa_sensors._names import spoken

# Each card holds a socket open.
_CARDS_PER_PAGE = 24
# A live panel shows a fall from this long before its newest result.
_FALL_SHOWN = timedelta(days=1)
_POWER = {
    "battery_mah": "Battery (mAh)",
    "asleep_ma": "Asleep (mA)",
    "awake_ma": "More when on (mA)",
    "ma_per_hz": "More per Hz (mA)",
}


@login_required
def caseload(request: HttpRequest) -> HttpResponse:
    user = signed_in(request)
    if user.is_patient:
        return redirect("own-day")
    prescriptions = Prescription.objects.visible_to(user).monitored().in_full()
    ordered = prescriptions.order_by("patient__first_name", "patient__username", "-pk")
    page = Paginator(ordered, _CARDS_PER_PAGE).get_page(request.GET.get("page"))
    waiting = User.objects.visible_to(user).patients().exclude(pk__in=prescriptions.values("patient"))
    context = {
        "page": page,
        "cards": [_now(prescription) for prescription in page],
        "waiting": waiting.order_by("username").prefetch_related("prescriptions__scenario"),
    }
    return render(request, "care/caseload.html", context)


@login_required
def own_day(request: HttpRequest) -> HttpResponse:
    user = signed_in(request)
    if not user.is_patient:
        return redirect("caseload")
    own = Prescription.objects.visible_to(user).in_full().order_by("pk")
    if newest := own.active().last() or own.last():
        return _day(request, newest)
    return render(request, "care/nothing_prescribed.html")


@login_required
def day(request: HttpRequest, prescription: str) -> HttpResponse:
    return _day(request, _visible(request, prescription))


@login_required
def timeline(request: HttpRequest, prescription: str) -> HttpResponse:
    """The part of the day's page that its script fetches again as results arrive."""
    own = _visible(request, prescription)
    return render(request, "care/timeline.html", {"prescription": own, **day_timeline(own, _chosen_day(request, own))})


@login_required
def sensors(request: HttpRequest, prescription: str) -> HttpResponse:
    own = _visible(request, prescription)
    scenario, needs = own.scenario.document, own.model.report["policy"] if own.model else {}
    context = {
        "prescription": own,
        "needs": [(spoken(name), needs.get(name)) for name in scenario.contexts],
        "power": [
            (name, label, request.GET.get(name) or f"{getattr(scenario.power, name):g}")
            for name, label in _POWER.items()
        ],
    }
    try:
        context["estimate"] = battery_estimate(own, request.GET)
    except InputError as error:
        context["problem"] = str(error)
    return render(request, "care/sensors.html", context)


def _day(request: HttpRequest, prescription: Prescription) -> HttpResponse:
    others = prescription.patient.prescriptions.exclude(pk=prescription.pk).select_related("scenario").order_by("-pk")
    context = {**_now(prescription), **day_timeline(prescription, _chosen_day(request, prescription)), "others": others}
    if (patient := prescription.patient) == request.user:
        context["pause"] = Pause.objects.filter(patient=patient).running().first()
        context["choices"] = Choices.of(patient)
        context["places"] = [(name, spoken(name)) for name in prescription.scenario.document.contexts]
    return render(request, "care/day.html", context)


def _visible(request: HttpRequest, prescription: str) -> Prescription:
    return get_object_or_404(Prescription.objects.visible_to(signed_in(request)).in_full(), pk=prescription)


def _chosen_day(request: HttpRequest, prescription: Prescription) -> date:
    if not request.GET.get("day"):
        return timezone.localdate(timezone=prescription.patient.zone)
    try:
        chosen = date.fromisoformat(request.GET["day"])
    except ValueError:
        raise BadRequest("The day must look like 2026-03-05.") from None
    if not 1970 <= chosen.year <= 2200:
        raise BadRequest("The day must be from 1970 to 2200.")
    return chosen


def _now(prescription: Prescription) -> dict[str, Any]:
    """What a live panel starts from. Its socket carries on after the same result, so none falls between."""
    after = prescription.results.aggregate(id=Max("id", default=0))["id"]
    latest = prescription.results.select_related("stream").filter(id=after).first()
    recent = prescription.results.filter(start__gt=latest.start - _FALL_SHOWN) if latest else Result.objects.none()
    fell = recent.filter(falls__isnull=False).order_by("start").last()
    report = recent.filter(stream=latest.stream_id if latest else None, devices__isnull=False).order_by("start").last()
    return {
        "prescription": prescription,
        "devices": json.dumps(report and report.devices),
        "fall": fell.fall_times[-1].isoformat() if fell else "",
        "after": after,
        "latest": latest.message().model_dump_json() if latest else "null",
        "server_time": timezone.now().isoformat(),
    }
