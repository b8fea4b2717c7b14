"""Editing and publishing a draft, and a published version."""

import re

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import content_disposition_header

from situa.accounts._pages import for_experts
from situa.accounts.models import Role, User, signed_in
from situa.audit._noting import note
from situa.audit._words import LIST_OF_PATIENTS
from situa.goals._words import choices as goal_choices
from situa.scenarios.models import Prescription, Scenario
from situa.workbench._changes import changes, default_of
from situa.workbench._choices import ACTIVITIES, CONTEXTS, POSTURES, SETTINGS, member_label, members
from situa.workbench._frame import frame, visible_draft, visible_version
from situa.workbench._goals import goal_words, posture_words, rule_words
from situa.workbench._sheet import Sheet
from situa.workbench._starting import carrying_on, draft_of
from situa.workbench.models import Overtaken
from situa_classifiers._scenario_file import scenario_text
from situa_classifiers.totals._postures import PATTERNS
from situa_sensors import InputError
from situa_sensors._names import name_key


@for_experts
def edit(request: HttpRequest, draft: str) -> HttpResponse:
    own = visible_draft(request, draft)
    colleagues = User.objects.staff().filter(role=Role.EXPERT).exclude(pk=own.owner_id).order_by("username")
    choices = {
        "contexts": CONTEXTS,
        "activities": list(ACTIVITIES.items()),
        "members": [{"name": name, **member._asdict()} for name, member in members().items()],
        "settings": [{"path": path, "usual": default_of(path), **one._asdict()} for path, one in SETTINGS.items()],
        "postures": list(POSTURES.items()),
        "guesses": [(posture, one.pattern) for posture, one in PATTERNS.items()],
    }
    context = {"choices": choices, "goal_choices": goal_choices(), "colleagues": colleagues}
    return render(request, "workbench/edit.html", frame(own, "edit") | context)


@for_experts
def publish(request: HttpRequest, draft: str) -> HttpResponse:
    own = visible_draft(request, draft)
    if request.method == "POST":
        revision = request.POST.get("revision", "")
        try:
            published = own.publish(int(revision) if re.fullmatch("[0-9]{1,9}", revision) else 0)
        except Overtaken:
            messages.warning(request, f"{own.saved_by} changed the draft meanwhile. Read it again, then publish.")
        except InputError as error:
            messages.error(request, str(error))
        else:
            messages.success(request, f"Version {published.version} is published. Now prescribe it.")
            return redirect("version", published.pk)
        return redirect("draft-publish", own.pk)
    latest, context = own.latest_version(), frame(own, "publish")
    if not own.problems:
        sheet = Sheet.of(own.document())
        context |= _summary(sheet) | {"changes": changes(Sheet.of(latest.document), sheet) if latest else []}
        context["to_record"] = _new_names(Sheet.of(latest.document), sheet) if latest else []
        context["renamed"] = latest and latest.name != sheet.name
        context["unseen"] = latest and not own.versions.filter(pk=latest.pk).exists()
    return render(request, "workbench/publish.html", context | {"latest": latest})


def _new_names(before: Sheet, after: Sheet) -> list[str]:
    old, new = ([own.name for own in one.activities] + [own.name for own in one.contexts] for one in (before, after))
    known = set(map(name_key, old))
    return [name for name in new if name_key(name) not in known]


@for_experts
def version(request: HttpRequest, scenario: str) -> HttpResponse:
    own, expert = visible_version(request, scenario), signed_in(request)
    if request.method == "POST":
        return redirect(carrying_on(own, expert))
    family = Scenario.objects.visible_to(expert).filter(author=own.author_id, name=own.name).order_by("-version")
    earlier, sheet = family.filter(version__lt=own.version).first(), Sheet.of(own.document)
    in_use = Prescription.objects.visible_to(expert).active().filter(scenario__in=family).in_full()
    note(request, [one.patient_id for one in in_use], LIST_OF_PATIENTS)
    behind = [one.patient_id for one in in_use if one.scenario.version < own.version]
    context = {
        "section": "scenarios",
        "version": own,
        "family": family,
        "earlier": earlier,
        "changes": changes(Sheet.of(earlier.document), sheet) if earlier else [],
        "in_use": in_use.order_by("patient__first_name", "patient__username"),
        "behind": behind,
        "move": reverse("prescribe", query={"scenario": own.pk, "patient": behind}),
        "editable": own.author == expert or draft_of(own, expert),
        "text": scenario_text(own.document),
    }
    return render(request, "workbench/version.html", context | _summary(sheet))


@for_experts
def export_draft(request: HttpRequest, draft: str) -> HttpResponse:
    own = visible_draft(request, draft)
    return _download(own.text(), str(own))


@for_experts
def export_version(request: HttpRequest, scenario: str) -> HttpResponse:
    own = visible_version(request, scenario)
    return _download(scenario_text(own.document), f"{own.name} v{own.version}")


def _download(text: str, name: str) -> HttpResponse:
    safe = re.sub(r"[^\w()]+", "-", name[:100]).strip("-") or "scenario"
    headers = {"Content-Disposition": content_disposition_header(True, f"{safe}.yaml")}
    return HttpResponse(text, "application/yaml; charset=utf-8", headers=headers)


def _summary(sheet: Sheet) -> dict[str, object]:
    """The context of workbench/summary.html."""
    postures = posture_words(sheet)
    return {
        "sheet": sheet,
        "members": list(map(member_label, sheet.committee)),
        "goals": goal_words(sheet),
        "rules": rule_words(sheet).items(),
        "postures": [(label, [name for name, own in postures.items() if own == label]) for label in POSTURES.values()],
    }
