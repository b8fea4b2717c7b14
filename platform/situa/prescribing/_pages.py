"""The expert's patients, and what is prescribed to them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Prefetch, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from situa._jobs import Status
from situa.accounts._pages import for_experts
from situa.accounts.models import User, signed_in
from situa.audit._noting import note
from situa.audit._words import LIST_OF_PATIENTS
from situa.prescribing import _moving
from situa.prescribing._forms import PrescribeForm, RetentionForm, VersionForm, patients_of, versions_for
from situa.prescribing._history import models_of
from situa.prescribing._progress import to_train
from situa.scenarios.models import Prescription, Scenario
from situa_sensors import InputError
from situa_sensors._errors import listing
from situa_sensors._names import spoken

_PATIENTS_PER_PAGE = 50
_TOLD = {
    "prescribed": "Prescribed {scenario} to {names}.",
    "moved": "Moved {names} to {scenario}. Their results are kept, and their recordings are used again.",
    "unchanged": "{scenario} is already prescribed to {names}.",
}


@for_experts
def patients(request: HttpRequest) -> HttpResponse:
    expert, search = signed_in(request), request.GET.get("q", "").replace("\0", "").strip()[:150]
    people = _with_prescriptions(patients_of(expert))
    for word in search.split():
        people = people.filter(
            Q(first_name__icontains=word) | Q(last_name__icontains=word) | Q(username__icontains=word)
        )
    page = Paginator(people, _PATIENTS_PER_PAGE).get_page(request.GET.get("page"))
    versions = list(versions_for(expert))
    rows = [(person, [_standing(own, versions) for own in person.prescriptions.all()]) for person in page]
    note(request, page, LIST_OF_PATIENTS)
    return render(request, "prescribing/patients.html", {"page": page, "rows": rows, "search": search})


@for_experts
def patient(request: HttpRequest, patient: str) -> HttpResponse:
    expert = signed_in(request)
    person = get_object_or_404(patients_of(expert), pk=patient)
    prescriptions = Prescription.objects.visible_to(expert).filter(patient=person).in_full().order_by("-pk")
    versions = list(versions_for(expert))
    context = {
        "patient": person,
        "cards": [_card(own, versions) for own in prescriptions.active()],
        "ended": prescriptions.exclude(ended_at=None).select_related("followed_by"),
        "invitation": person.invitations.order_by("pk").last(),
    }
    with timezone.override(person.zone):
        return render(request, "prescribing/patient.html", context)


@for_experts
def prescribe(request: HttpRequest) -> HttpResponse:
    expert = signed_in(request)
    given = request.POST if request.method == "POST" else request.GET
    form = PrescribeForm(expert, request.POST or None, initial={"scenario": given.get("scenario")})
    if form.is_valid():
        scenario = form.cleaned_data["scenario"]
        outcomes = _moving.prescribe(scenario, form.cleaned_data["patient"], expert, form.cleaned_data["keep_raw_days"])
        names = defaultdict(list)
        for prescription, change in outcomes:
            names[change].append(str(prescription.patient))
        for change, own in names.items():
            messages.success(request, _TOLD[change].format(scenario=scenario, names=listing(own)))
        _warn_of_deleted(request, [own.prescription for own in outcomes if own.change == "moved"])
        return redirect("patient", outcomes[0].prescription.patient_id) if len(outcomes) == 1 else redirect("patients")
    people = _with_prescriptions(patients_of(expert))
    note(request, people, LIST_OF_PATIENTS)
    context = {
        "form": form,
        "people": [(own, str(own.pk) in given.getlist("patient")) for own in people],
        "families": {own.pk: f"{own.author_id} {own.name}" for own in versions_for(expert)},
    }
    return render(request, "prescribing/prescribe.html", context)


@for_experts
@require_POST
def move(request: HttpRequest, prescription: str) -> HttpResponse:
    expert, own = signed_in(request), _visible(request, prescription)
    form = VersionForm(expert, request.POST)
    try:
        if not form.is_valid():
            raise InputError("Choose a version from the list.")
        moved = _moving.move(own, form.cleaned_data["scenario"], expert)
        messages.success(request, _TOLD["moved"].format(scenario=moved.scenario, names=own.patient))
        _warn_of_deleted(request, [moved])
    except InputError as error:
        messages.error(request, str(error))
    return redirect("patient", own.patient_id)


def _warn_of_deleted(request: HttpRequest, moved: Sequence[Prescription]) -> None:
    if names := [str(own.patient) for own in moved if own.follows and _lacks_recordings(own.follows)]:
        deleted = f"Some recordings of {listing(names)} had been deleted, so they must record those again."
        messages.warning(request, f"{deleted} “Still to train” lists them.")


def _lacks_recordings(prescription: Prescription) -> bool:
    return bool(prescription.model and prescription.model.job.lacks_deleted_uploads())


@for_experts
@require_POST
def keep_raw(request: HttpRequest, prescription: str) -> HttpResponse:
    own, form = _visible(request, prescription), RetentionForm(request.POST)
    if form.is_valid():
        own.keep_raw_for(form.cleaned_data["keep_raw_days"])
        messages.success(
            request,
            "Saved. Any raw signal that is older is deleted within the hour."
            if own.keep_raw_days
            else "Saved. Raw signal is kept until the patient is erased.",
        )
    else:
        messages.error(request, str(form.errors["keep_raw_days"][0]))
    return redirect("patient", own.patient_id)


@for_experts
@require_POST
def use_model(request: HttpRequest, prescription: str, job: str) -> HttpResponse:
    own = _visible(request, prescription)
    try:
        get_object_or_404(own.training_jobs, pk=job).put_in_use()
        messages.success(request, "That model is in use from the next result on. Earlier results stay as they are.")
    except InputError as error:
        messages.error(request, str(error))
    return redirect("patient", own.patient_id)


@for_experts
@require_POST
def end(request: HttpRequest, prescription: str) -> HttpResponse:
    own = _visible(request, prescription)
    Prescription.objects.filter(pk=own.pk).end()
    if own.latest().pk == own.pk:
        messages.success(request, f"Ended {own.scenario} for {own.patient}. Its results are kept.")
    else:
        messages.warning(request, "Someone has moved that prescription meanwhile. The new one has not been ended.")
    return redirect("patient", own.patient_id)


def _visible(request: HttpRequest, pk: str) -> Prescription:
    return get_object_or_404(Prescription.objects.visible_to(signed_in(request)), pk=pk)


def _with_prescriptions(people: QuerySet[User]) -> QuerySet[User]:
    return people.prefetch_related(Prefetch("prescriptions", Prescription.objects.active().in_full().order_by("-pk")))


def _standing(prescription: Prescription, versions: Sequence[Scenario]) -> dict[str, Any]:
    """`versions` has each scenario's newest first."""
    left, scenario = to_train(prescription), prescription.scenario
    family = [own for own in versions if (own.author_id, own.name) == (scenario.author_id, scenario.name)]
    job = prescription.training_jobs.order_by("pk").last()
    return {
        "prescription": prescription,
        "activities": list(map(spoken, left.activities)),
        "contexts": list(map(spoken, left.contexts)),
        "family": [own for own in family if own != scenario],
        "newer": family[0] if family and family[0].version > scenario.version else None,
        "running": job if job and job.status in (Status.QUEUED, Status.RUNNING) else None,
        "failed": job if job and job.status == Status.FAILED else None,
    }


def _card(prescription: Prescription, versions: Sequence[Scenario]) -> dict[str, Any]:
    standing, earlier = _standing(prescription, versions), prescription.follows
    report = prescription.model.report if prescription.model else {}
    return standing | {
        "others": [own for own in versions if own != prescription.scenario and own not in standing["family"]],
        "models": [
            (own, "" if own.accuracy is None else f"{own.accuracy:.1%}", list(map(spoken, own.activities)))
            for own in models_of(prescription)
        ],
        "deleted": _lacks_recordings(prescription),
        "new_sensor": bool(report.get("record_again")),
        "warnings": report.get("warnings", ()),
        "standing_in": earlier if earlier and earlier.streams.exists() and not prescription.streams.exists() else None,
    }
