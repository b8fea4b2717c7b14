"""The expert's home, and the page that starts a scenario."""

from typing import Any

from django.contrib import messages
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from situa.accounts._pages import for_experts
from situa.accounts.models import User, signed_in
from situa.audit._noting import note
from situa.audit._words import LIST_OF_PATIENTS
from situa.prescribing._progress import to_train
from situa.scenarios.models import Prescription, Scenario
from situa.workbench._frame import visible_draft, visible_version
from situa.workbench._sheet import Sheet
from situa.workbench._starting import copy_of, imported
from situa.workbench.models import Draft
from situa_classifiers import read_scenario
from situa_sensors import InputError

_WAITING_SHOWN = 8


@for_experts
def home(request: HttpRequest) -> HttpResponse:
    expert = signed_in(request)
    in_use = Prescription.objects.visible_to(expert).active()
    waiting = [(own, left) for own in in_use.in_full().order_by("-pk") if (left := to_train(own))]
    context = {
        "section": "scenarios",
        "work": _work(expert, in_use),
        "patients": User.objects.visible_to(expert).patients().count(),
        "unprescribed": User.objects.visible_to(expert).patients().exclude(pk__in=in_use.values("patient")).count(),
        "waiting": waiting[:_WAITING_SHOWN],
        "more_waiting": max(len(waiting) - _WAITING_SHOWN, 0),
    }
    note(request, [own.patient_id for own, _ in waiting[:_WAITING_SHOWN]], LIST_OF_PATIENTS)
    return render(request, "workbench/home.html", context)


@for_experts
def start(request: HttpRequest) -> HttpResponse:
    expert, problems = signed_in(request), []
    if request.method == "POST":
        try:
            return redirect(_started(request, expert))
        except InputError as error:
            problems = str(error).splitlines()
    versions = _latest(Scenario.objects.visible_to(expert))
    context = {
        "section": "scenarios",
        "gallery": sorted((own for own in versions if own.author is None), key=lambda own: own.name),
        "others": [own for own in versions if own.author],
        "problems": problems,
    }
    return render(request, "workbench/start.html", context)


def _started(request: HttpRequest, expert: User) -> Draft:
    if "scenario" in request.POST:
        return copy_of(Sheet.of(visible_version(request, request.POST["scenario"]).document), expert)
    if "draft" in request.POST:
        return copy_of(visible_draft(request, request.POST["draft"]).sheet, expert)
    if "upload" not in request.POST:
        return Draft.begin(expert, Sheet())
    if "file" not in request.FILES:
        raise InputError("Choose a scenario file first.")
    repairs: list[str] = []
    draft = imported(read_scenario(request.FILES["file"], repairs=repairs), expert)  # type: ignore[arg-type]
    for repair in repairs:
        messages.warning(request, f"On reading the file, Situa {repair}.")
    return draft


def _work(expert: User, in_use: QuerySet[Prescription]) -> list[dict[str, Any]]:
    """Their drafts, and whatever else they have published or have patients on, newest first."""
    counts = in_use.values_list("scenario__author", "scenario__name").annotate(Count("patient", distinct=True))
    patients = {(author, name): count for author, name, count in counts}
    work: list[dict[str, Any]] = [
        {"draft": draft, "version": draft.latest_version(), "sheet": draft.sheet, "at": draft.saved_at}
        for draft in Draft.objects.visible_to(expert).select_related("owner", "saved_by")
    ]
    drafted = [own["version"] for own in work]
    for version in _latest(Scenario.objects.visible_to(expert)):
        if version not in drafted and (version.author == expert or (version.author_id, version.name) in patients):
            work.append({"version": version, "sheet": Sheet.of(version.document), "at": version.created_at})
    for own in work:
        own["patients"] = patients.get((own["version"].author_id, own["version"].name), 0) if own["version"] else 0
    return sorted(work, key=lambda own: own["at"], reverse=True)


def _latest(versions: QuerySet[Scenario]) -> list[Scenario]:
    newest = {(author, name): pk for pk, author, name in versions.order_by("pk").values_list("pk", "author", "name")}
    return list(Scenario.objects.filter(pk__in=newest.values()).select_related("author").order_by("-pk"))
