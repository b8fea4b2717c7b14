"""The patient's own pages, and the experts'."""

from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth import logout
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.debug import sensitive_post_parameters

from situa.accounts._pages import for_experts
from situa.accounts.models import signed_in
from situa.audit._noting import note
from situa.audit._words import ACCOUNT, LIST_OF_PATIENTS
from situa.care._frame import visible_patient
from situa.ownership import _asking
from situa.ownership._erasing import erase
from situa.ownership._research import MAX_PATIENTS, pseudonym_of
from situa.prescribing._forms import patients_of
from situa.privacy._pages import _patient
from situa.totals._counting import catch_up
from situa_sensors import InputError


@login_required
def own_data(request: HttpRequest) -> HttpResponse:
    prescriptions = _patient(request).prescriptions.filter(followed_by=None).select_related("scenario").order_by("-pk")
    return render(request, "ownership/own.html", {"prescriptions": prescriptions})


@login_required
@sensitive_post_parameters("password")
def erase_own(request: HttpRequest) -> HttpResponse:
    patient, problem, typed = _patient(request), "", request.POST.get("password", "")
    if request.method != "POST" or (problem := _asking.why_not_erase(patient, patient, typed)):
        return render(request, "ownership/erase_own.html", {"problem": problem})
    logout(request)
    response = render(request, "ownership/erased.html", {"finished": erase(patient.pk)})
    response["Clear-Site-Data"] = '"storage"'  # their phone holds what was not yet sent
    return response


@for_experts
def patient_data(request: HttpRequest, patient: str) -> HttpResponse:
    person, problem, typed = visible_patient(request, patient), "", request.POST.get("confirm", "")
    if request.method == "POST" and not (problem := _asking.why_not_erase(person, signed_in(request), typed)):
        # The message may be kept in the expert's session, so it names nobody.
        rest = "" if erase(person.pk) else " The last traces go within a few minutes."
        messages.success(request, f"The patient has been erased.{rest}")
        return redirect("patients")
    note(request, [person], ACCOUNT)
    context = {"patient": person, "problem": problem, "pseudonym": pseudonym_of(person)}
    return render(request, "ownership/patient.html", context)


class _ImportForm(forms.Form):
    file = forms.FileField(
        widget=forms.FileInput({"accept": ".zip"}), error_messages={"required": "Choose an archive."}
    )
    username = forms.CharField(max_length=150, required=False, widget=forms.TextInput({"autocomplete": "off"}))


@for_experts
def imports(request: HttpRequest) -> HttpResponse:
    form = _ImportForm(request.POST, request.FILES) if request.method == "POST" else _ImportForm()
    if form.is_valid():
        try:
            imported = _asking.take_in(request, **form.cleaned_data)
        except InputError as error:
            form.add_error(None, str(error))
        else:
            messages.success(
                request, f"Imported, with {imported.results:,} results. Make a link, so that they can sign in."
            )
            for warning in imported.warnings:
                messages.warning(request, warning)
            return redirect("patient", imported.patient.pk)
    return render(request, "ownership/import.html", {"form": form})


@for_experts
def research(request: HttpRequest) -> Any:
    people, problem = list(patients_of(signed_in(request))), ""
    chosen = [own for own in people if str(own.pk) in request.POST.getlist("patient")]
    if request.method == "POST":
        if not 0 < len(chosen) <= MAX_PATIENTS:
            problem = f"Tick at least one patient, and at most {MAX_PATIENTS}."
        elif all(map(catch_up, chosen)):
            return _asking.research(request, chosen)
        else:
            problem = "Results are still being counted. Try again in a few seconds."
    note(request, people, LIST_OF_PATIENTS)
    rows = [(own, pseudonym_of(own), own in chosen) for own in people]
    return render(request, "ownership/research.html", {"people": rows, "problem": problem})
