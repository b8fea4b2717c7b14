"""A patient's day, as the care team and as the patient see it."""

import json
from datetime import date, timedelta
from typing import Any

from django.contrib.auth.decorators import login_required
from django.core.exceptions import BadRequest
from django.db.models import Max
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from situa.accounts.models import User, signed_in
from situa.care._asking import chosen_day
from situa.care._cases import CLOCK_AHEAD
from situa.care._day import day_of
from situa.care._frame import frame, visible_patient
from situa.care._immobile import immobile_words
from situa.care._latest_set import latest_set_words
from situa.monitoring._battery import battery_estimate
from situa.monitoring.models import Result
from situa.privacy.models import Choices, Pause
from situa.scenarios.models import Prescription
from situa.totals._clock import day_span
from situa.totals._counting import catch_up
from situa_sensors import InputError
from situa_sensors._names import spoken

# Each holds a socket open.
_MOST_LIVE_PANELS = 3
# A live panel shows a fall from within this long of now, or of its newest result.
_FALL_SHOWN = timedelta(days=1)
_POWER = {
    "battery_mah": "Battery (mAh)",
    "asleep_ma": "Asleep (mA)",
    "awake_ma": "More when on (mA)",
    "ma_per_hz": "More per Hz (mA)",
}


@login_required
def patient_day(request: HttpRequest, patient: str) -> HttpResponse:
    own = visible_patient(request, patient)
    monitored = Prescription.objects.filter(patient=own).monitored().in_full().order_by("-pk")
    return render(request, "care/day.html", _day(request, own, list(monitored[:_MOST_LIVE_PANELS])))


@login_required
def day(request: HttpRequest, prescription: str) -> HttpResponse:
    """The same day, with the live panel of one prescription."""
    own = _visible(request, prescription)
    if own.patient == request.user:
        return _own_day(request, own)
    context = _day(request, own.patient, [own])
    if context["episodes"]:  # an empty day has a link of its own
        context["own_last_day"] = _last_day_before(own, context["day"])
    return render(request, "care/day.html", context)


@login_required
def own_day(request: HttpRequest) -> HttpResponse:
    user = signed_in(request)
    if not user.is_patient:
        return redirect("caseload")
    own = Prescription.objects.visible_to(user).in_full().order_by("pk")
    if newest := own.active().last() or own.last():
        return _own_day(request, newest)
    return render(request, "care/nothing_prescribed.html")


@login_required
def timeline(request: HttpRequest, prescription: str) -> HttpResponse:
    """The part of the day's page that its script fetches again as results arrive."""
    patient = _visible(request, prescription).patient
    catch_up(patient)
    context = day_of(patient, _chosen_day(request, patient), signed_in(request))
    return render(request, "care/timeline.html", context | {"simple": "simple" in request.GET})


@login_required
def immobile(request: HttpRequest, prescription: str) -> HttpResponse:
    """The lines of the live panel that no single result can tell."""
    patient = _visible(request, prescription).patient
    catch_up(patient)
    return JsonResponse({"text": immobile_words([patient]).get(patient.pk, ""), "set": latest_set_words(patient)})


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


def _own_day(request: HttpRequest, prescription: Prescription) -> HttpResponse:
    context = _day(request, patient := prescription.patient, [prescription]) | {
        "prescription": prescription,
        "pause": Pause.objects.filter(patient=patient).running().first(),
        "choices": Choices.of(patient),
        "places": [(name, spoken(name)) for name in prescription.scenario.document.contexts],
    }
    return render(request, "care/own_day.html", context)


def _day(request: HttpRequest, patient: User, live: list[Prescription]) -> dict[str, Any]:
    chosen = _chosen_day(request, patient)
    panels = [_now(own) for own in live]  # first, so that a result which the totals miss comes by the socket
    prescriptions = patient.prescriptions.select_related("scenario", "followed_by__scenario").order_by("-pk")
    shown = {"panels": panels, "prescriptions": list(prescriptions)}
    return frame(patient, "day") | day_of(patient, chosen, signed_in(request)) | shown


def _last_day_before(prescription: Prescription, day: date) -> date | None:
    """None if it has results on that day itself."""
    zone = prescription.patient.zone
    starts = prescription.results.filter(start__lt=day_span(day, zone)[1]).values_list("start", flat=True)
    last = starts.order_by("start").last()
    return found if last and (found := last.astimezone(zone).date()) < day else None


def _visible(request: HttpRequest, prescription: str) -> Prescription:
    return get_object_or_404(Prescription.objects.visible_to(signed_in(request)).in_full(), pk=prescription)


def _chosen_day(request: HttpRequest, patient: User) -> date:
    try:
        return chosen_day(patient, request.GET.get("day"))
    except InputError as error:
        raise BadRequest(str(error)) from None


def _now(prescription: Prescription) -> dict[str, Any]:
    """What a live panel starts from. Its socket carries on after the same result, so none falls between."""
    after = prescription.results.aggregate(id=Max("id", default=0))["id"]
    arrived = prescription.results.select_related("stream").filter(id__lte=after).order_by("start", "id")
    # The newest recorded, as on the caseload: an old spool may have been the last to arrive.
    latest = arrived.filter(start__lt=timezone.now() + CLOCK_AHEAD).last() or arrived.last()
    around = latest and (latest.start - _FALL_SHOWN, latest.start + _FALL_SHOWN)
    recent = prescription.results.filter(start__range=around) if around else Result.objects.none()
    lately = prescription.results.filter(start__gt=timezone.now() - _FALL_SHOWN)
    falls = (own.filter(falls__isnull=False).order_by("start").last() for own in (lately, recent))
    fell = next(filter(None, falls), None)
    report = recent.filter(stream=latest.stream_id if latest else None, devices__isnull=False).order_by("start").last()
    return {
        "prescription": prescription,
        "devices": json.dumps(report and report.devices),
        "fall": fell.fall_times[-1].isoformat() if fell else "",
        "after": after,
        "latest": latest.message().model_dump_json() if latest else "null",
        "server_time": timezone.now().isoformat(),
    }
