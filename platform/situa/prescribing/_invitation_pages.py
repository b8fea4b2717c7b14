"""Inviting a patient, and accepting."""

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST

from situa.accounts._pages import for_experts
from situa.accounts.models import signed_in
from situa.phone._language import translated
from situa.phone._staying import stay_signed_in
from situa.prescribing._forms import InviteForm, PasswordForm, patients_of
from situa.prescribing._links import link_to, only_here, qr_code
from situa.prescribing.models import LIFETIME, Invitation, Issued, Unusable
from situa.signin._doors import count_bad_link


@for_experts
def invite(request: HttpRequest) -> HttpResponse:
    expert = signed_in(request)
    initial = {"scenario": request.GET.get("scenario"), "time_zone": expert.time_zone}
    form = InviteForm(expert, request.POST or None, initial=initial)
    if not form.is_valid():
        return render(request, "prescribing/invite.html", {"form": form, "days": LIFETIME.days})
    sent = form.cleaned_data
    fields = (sent[name] for name in ("name", "time_zone", "team", "scenario", "key"))
    return _show(request, Invitation.add_patient(expert, *fields))


@for_experts
@require_POST
def invite_again(request: HttpRequest, patient: str) -> HttpResponse:
    expert = signed_in(request)
    return _show(request, Invitation.issue(get_object_or_404(patients_of(expert), pk=patient), expert))


@for_experts
@require_POST
def revoke(request: HttpRequest, patient: str) -> HttpResponse:
    person = get_object_or_404(patients_of(signed_in(request)), pk=patient)
    if Invitation.objects.filter(patient=person).revoke():
        messages.success(request, "The link no longer works.")
    else:
        messages.warning(request, "There was no unused link to cancel.")
    return redirect("patient", person.pk)


@translated
def invitation(request: HttpRequest) -> HttpResponse:
    """Where a link leads. Its script hands the secret on to `welcome`."""
    return render(request, "prescribing/opening.html")


@sensitive_post_parameters()
@translated
def welcome(request: HttpRequest) -> HttpResponse:
    """Only pressing the button uses the link up."""
    if request.method != "POST":
        return redirect("invitation")
    link = request.POST.get("link", "")
    form = PasswordForm(request.POST if "accept" in request.POST else None)
    try:
        found = Invitation.behind(link)
        if form.is_valid():
            login(request, found.accept(form.cleaned_data["password"]))
            stay_signed_in(request)
            return redirect("phone")
    except Unusable as why:
        count_bad_link(request)
        return render(request, "prescribing/unusable.html", {"why": why})
    return render(request, "prescribing/welcome.html", {"form": form, "link": link, "invitation": found})


def _show(request: HttpRequest, issued: Issued) -> HttpResponse:
    """In answer to the form itself: a redirect would mean keeping the secret somewhere."""
    link, patient = link_to(request, issued.secret), issued.invitation.patient
    context = {
        "invitation": issued.invitation,
        "patient": patient,
        "prescriptions": patient.prescriptions.active().in_full(),
        "link": link,
        "qr_code": qr_code(link),
        "only_here": only_here(link),
        "lan": settings.SITUA_LAN,
    }
    with timezone.override(patient.zone):
        return render(request, "prescribing/link.html", context)
