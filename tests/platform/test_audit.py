"""The audit log. The routes are found here by themselves, so a new one is held to it too."""

import itertools
import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from django.contrib.admindocs.views import extract_views_from_urlpatterns, simplify_regex
from django.core.files.base import ContentFile
from django.db import DatabaseError, transaction
from django.http import HttpResponse, JsonResponse
from django.test import Client
from django.urls import path
from django.utils import timezone

from simulated import SCENARIO, moving
from situa import urls
from situa.accounts.models import Token, User
from situa.alerts.models import Alert
from situa.audit.models import FOLDED_WITHIN, Entry
from situa.campaigns.models import Session
from situa.care.models import Note
from situa.corrections.models import Correction
from situa.gestures.models import Library, Recognition
from situa.intake.models import RecordingJob
from situa.monitoring.models import Result
from situa.prescribing.models import Invitation
from situa.review.models import Review
from situa.trials.models import DataSet, Suggestion, Trial
from situa.workbench._sheet import Sheet
from situa.workbench.models import Draft

NAME = "Zyxwv"
# What differs between any two answers, and the banner, which counts alerts and names nobody.
NOISE = re.compile(r'[A-Za-z0-9]{64}|name="(form_)?key" value="[^"]*"|<aside id="alert-banner".*?</aside>', re.S)
# Routes that answer staff with nothing but 404, whatever is stored.
NEVER_FOUND = ("/api/./", "/admin/<url>", "/admin/r/", "/api/v1/tokens/<pk>/", "/api/v1/push/", "/app/", "/connect/")


@pytest.fixture
def records(trained, send):
    """The values that each parameter of a route is tried with. One of every kind of record is stored."""
    patient, own, expert = trained.patient, trained.prescription, trained.expert
    User.objects.filter(pk=patient.pk).update(first_name=NAME, username=NAME.lower())
    (result,) = send(own, moving("sitting", 4))
    draft = Draft.begin(expert, Sheet.of(SCENARIO))
    draft.versions.add(trained.scenario)
    trial = Trial.begin(draft, patient, expert)
    trial.mistakes.create(number=0, detail={"signals": []})
    Token.issue(patient)
    review = Review.of(Session.objects.create(prescription=own, started_by=patient))
    review.add_file(ContentFile(b"t,x,y,z", "logger.csv"), "waist", None)
    libraries = Library.make(expert, "Letters", shared=True), Library.make(patient, "Mine", shared=False)
    answer = {"owner": patient, "confidence": 1, "neighbours": [], "start_s": 0, "end_s": 1}
    stored = [
        *libraries,
        *(library.add(patient, "A", [np.eye(3)])[0] for library in libraries),
        *(Recognition.objects.create(library=library, **answer) for library in libraries),
        *(review.session, review.files.get()),
        *(patient, own, own.scenario, own.model.job, draft, trial, Result.objects.get(), Token.objects.get()),
        RecordingJob.objects.create(prescription=own, name="week.cwa", status="done"),
        Suggestion.begin(draft, "home", patient, expert),
        DataSet.objects.create(draft=draft, owner=expert, name="walk.csv"),
        Correction.make(own, patient, result.start, result.end, "standing"),
        Note.objects.create(patient=patient, by=expert, date=result.start.date(), text="Steadier"),
        Alert.objects.create(patient=patient, prescription=own, kind="fall", happened_at=result.start),
        Invitation.objects.create(patient=patient, invited_by=expert, expires_at=timezone.now() + timedelta(days=1)),
    ]
    named = {"patient": patient.pk, "prescription": own.pk, "draft": draft.pk, "scenario": own.scenario_id}
    named |= {"number": 0, "app_label": "accounts"}
    return lambda name: [named[name]] if name in named else sorted({record.pk for record in stored})


def addresses(pattern, records):
    route = simplify_regex(pattern)
    words = {name: own.split("|") for name, own in re.findall(r"\(\?P<(\w+)>([\w-]+(?:\|[\w-]+)+)\)", pattern)}
    names = re.findall(r"<(?:\w+:)?(\w+)>", route)
    for values in itertools.product(*(words.get(name) or records(name) for name in names)):
        yield re.sub(r"<[^>]+>", "{}", route).format(*values)


def unaudited(patterns, clinic, records):
    """A route shows the patient's data if it names them, or answers otherwise once they have left the viewer's care."""
    browser = Client()
    browser.force_login(clinic.expert)  # who may go wherever a clinician may

    def visit(method, address, *, in_care=True):
        browser.cookies.pop("messages", None)  # left by an earlier visit
        with transaction.atomic():
            if not in_care:
                clinic.patient.carers.clear()
            response = getattr(browser, method)(address)
            text = NOISE.sub("", response.getvalue().decode(errors="replace"))
            logged = Entry.objects.filter(patient=clinic.patient, viewer=clinic.expert).exists()
            transaction.set_rollback(True)
        return response.status_code, text, logged

    problems, audited = {}, 0
    for _, pattern, *_ in extract_views_from_urlpatterns(patterns):
        route, statuses = simplify_regex(pattern), set()
        for method, address in itertools.product(("get", "post"), addresses(pattern, records)):
            if "logout" in address or (method == "post" and 200 in statuses):
                continue
            status, text, logged = visit(method, address)
            statuses.add(status)
            audited += logged
            unlogged = status < 300 and status != 204 and not logged
            if unlogged and (NAME.lower() in text.lower() or text != visit(method, address, in_care=False)[1]):
                problems[route] = "shows a patient's data: call audit's note()"
        if statuses <= {404, 405} and 404 in statuses and not route.startswith(NEVER_FOUND):
            problems[route] = "was never found: store its record in the `records` fixture"
    return problems, audited


def test_every_route_that_shows_a_patients_data_is_audited(clinic, records):
    problems, audited = unaudited(urls.urlpatterns, clinic, records)
    assert problems == {}
    assert audited > 30


urlpatterns = [
    path("names/", lambda request: HttpResponse(str(User.objects.get(first_name=NAME)))),
    path("falls/", lambda request: JsonResponse({"falls": Alert.objects.visible_to(request.user).count()})),
    path("things/<int:thing>/", lambda request, thing: HttpResponse(status=404)),
    path("of/<int:patient>/", lambda request, patient: HttpResponse(NAME)),
    path("hello/", lambda request: HttpResponse("hello")),
]


@pytest.mark.urls(__name__)
def test_a_new_route_that_is_not_audited_is_found_out(clinic, records):
    assert list(unaudited(urlpatterns, clinic, records)[0]) == ["/names/", "/falls/", "/things/<int:thing>/"]


def test_the_patient_reads_views_once_and_every_export_and_nobody_else_does(api, client, clinic):
    reports = f"patients/{clinic.patient.pk}/reports/"
    client.force_login(clinic.clinician)
    for _ in range(2):
        client.get("/care/", headers={"X-Situa-Part": "live"})
        api("expert", "get", f"{reports}results/?first=2025-03-03&last=2025-03-04")
        api("other_expert", "get", reports)
        api("patient", "get", reports)
    api("patient", "get", f"{reports}episodes/?first=2025-03-03&last=2025-03-03")
    clinic.patient.carers.clear()

    assert [(own["who"], own["kind"], own["what"]) for own in api("patient", "get", "audit/").json()["results"]] == [
        ("patient", "export", "your episodes for 3 Mar 2025"),
        *[("expert", "export", "your results for 3 Mar 2025 to 4 Mar 2025")] * 2,
        ("clinician", "view", "the list of patients"),
    ]
    assert api("other_patient", "get", "audit/").json()["results"] == []
    assert (api("expert", "get", "audit/").status_code, client.get("/app/audit/").status_code) == (403, 403)


def test_a_dashboard_left_open_is_one_line_for_each_of_the_patients_days(client, clinic, monkeypatch):
    User.objects.filter(pk=clinic.patient.pk).update(time_zone="Asia/Tokyo")
    with monkeypatch.context() as clock:
        for minute in range(120):
            moment = datetime(2025, 3, 3, 14, tzinfo=UTC) + timedelta(minutes=minute)
            clock.setattr(timezone, "now", lambda moment=moment: moment)
            Entry.record(clinic.clinician, [clinic.patient.pk], "the list of patients")
    assert Entry.objects.count() == timedelta(hours=2) / FOLDED_WITHIN
    client.force_login(clinic.patient)
    page = client.get("/app/audit/").text
    assert re.findall(r"<h2>(.*?)</h2>|from (\d\d:\d\d)", page) == [
        *[("Tuesday 4 March 2025", ""), ("", "00:00")],
        *[("Monday 3 March 2025", ""), ("", "23:00")],
    ]


def test_what_cannot_be_logged_is_not_shown(clinic, monkeypatch):
    def refuse(*entry):
        raise DatabaseError

    monkeypatch.setattr(Entry, "record", refuse)
    browser = Client(raise_request_exception=False)
    browser.force_login(clinic.clinician)
    routes = (f"prescriptions/{clinic.prescription.pk}/", f"patients/{clinic.patient.pk}/reports/results/")
    assert [browser.get(f"/api/v1/{route}").status_code for route in routes] == [500, 500]


def test_an_entry_cannot_be_changed_and_outlasts_the_viewers_account(clinic):
    Entry.record(clinic.clinician, [clinic.patient.pk], "your day")
    entry = Entry.objects.get()
    for change in (entry.save, entry.delete, Entry.objects.all().delete, lambda: Entry.objects.update(what="")):
        with pytest.raises(ValueError, match="cannot be changed"):
            change()
    clinic.clinician.delete()
    assert Entry.objects.get().viewer_name == "clinician"
