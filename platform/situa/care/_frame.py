"""What every page about one patient starts from."""

from typing import Any

from django.http import HttpRequest
from django.shortcuts import get_object_or_404

from situa.accounts.models import User, signed_in
from situa.scenarios.models import Prescription
from situa.totals._counting import catch_up
from situa.totals._reading import today_of


def visible_patient(request: HttpRequest, patient: str) -> User:
    return get_object_or_404(User.objects.visible_to(signed_in(request)).patients(), pk=patient)


def frame(patient: User, tab: str) -> dict[str, Any]:
    """The context of care/patient.html, with the totals brought up to date. `tab` is day, trends, goals or reports."""
    in_use = Prescription.objects.filter(patient=patient).active().in_full().select_related("adjustment")
    return {
        "patient": patient,
        "tab": tab,
        "today": today_of(patient),
        "in_use": list(in_use.order_by("-pk")),
        "counting": not catch_up(patient),
    }
