"""The page for uploading a device's file, and the patient's page for Sensor Logger."""

from typing import Any

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from situa.accounts.models import signed_in
from situa.care._frame import frame, visible_patient
from situa.intake.models import Phone
from situa.scenarios.models import Prescription


@login_required
def recordings(request: HttpRequest, patient: str) -> HttpResponse:
    context = frame(own := visible_patient(request, patient), "recordings")
    # A logger may come back after its prescription has ended.
    trained = Prescription.objects.filter(patient=own).exclude(model=None).in_full().order_by("-pk")
    offered = sorted(map(_offered, trained), key=lambda one: one["ended"])
    return render(request, "intake/recordings.html", context | {"offered": offered})


@login_required
def sensor_logger(request: HttpRequest) -> HttpResponse:
    if not (user := signed_in(request)).is_patient:
        raise PermissionDenied
    active = Prescription.objects.visible_to(user).active().in_full().order_by("-pk")
    offered = [_offered(own) for own in active if own.scenario.document.sensors]
    offered.sort(key=lambda one: str(one["id"]) != request.GET.get("prescription"))
    return render(request, "intake/sensor_logger.html", {"offered": offered[:1], "phones": Phone.choices})


def _offered(prescription: Prescription) -> dict[str, Any]:
    return {
        "id": prescription.pk,
        "name": str(prescription.scenario),
        "sensors": list(prescription.scenario.document.sensors),
        "ended": bool(prescription.ended_at),
    }
