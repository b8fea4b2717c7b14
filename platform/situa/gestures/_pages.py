"""The staff's way to the gesture screen, whose script does everything over REST."""

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from situa.accounts._pages import for_experts
from situa.accounts.models import signed_in
from situa.care._frame import frame, visible_patient


@for_experts
def libraries(request: HttpRequest) -> HttpResponse:
    return render(request, "gestures/libraries.html", {"setting": {"user": {"role": signed_in(request).role}}})


@login_required
def of_patient(request: HttpRequest, patient: str) -> HttpResponse:
    own = visible_patient(request, patient)
    return render(request, "gestures/of_patient.html", frame(own, "gestures") | {"setting": {"patient": own.username}})
