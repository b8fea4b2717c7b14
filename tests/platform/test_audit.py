"""The audit log. The routes are found here by themselves, so a new one is held to it too."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from django.db import DatabaseError, models
from django.http import HttpResponse, JsonResponse
from django.test import Client
from django.urls import path
from django.utils import timezone

from situa import urls
from situa.accounts.models import User
from situa.alerts.models import Alert
from situa.audit.models import FOLDED_WITHIN, Entry
from walking import browser, routes, visit

# It counts alerts, and names nobody.
BANNER = re.compile(r'<aside id="alert-banner".*?</aside>', re.S)


def unaudited(patterns, records):
    """A route shows the patient's data if it names them, or answers otherwise once they have left the viewer's care."""
    client, patient = browser(records.expert), records.patient  # an expert may go wherever a clinician may
    User.objects.filter(pk=patient.pk).update(first_name="Named")
    entries = Entry.objects.filter(patient=patient, viewer=records.expert)
    models.QuerySet.delete(entries)
    problems, logged = [], []
    for route in routes(patterns):
        for method in sorted({"GET", "POST"} & route.handlers.keys()):
            request = method, route.address(records.ids), route.requests(method, records)[0]
            if method == "POST":  # an empty one: what is shown round a refused form counts too
                request = request[:2]
            answer = visit(client, *request, after=lambda written: logged.append(entries.exists()))
            if answer.status < 300 and answer.status != 204 and not logged[-1]:
                without = visit(client, *request, before=patient.carers.clear)
                if "Named" in answer.text or BANNER.sub("", answer.text) != BANNER.sub("", without.text):
                    problems.append(route.shape)
            if answer.status == 200:
                break
    return sorted(set(problems)), sum(logged)


urlpatterns = [
    path("planted/names/", lambda request: HttpResponse(str(User.objects.get(first_name="Named")))),
    path("planted/falls/", lambda request: JsonResponse({"falls": Alert.objects.visible_to(request.user).count()})),
    path("planted/patients/<int:patient>/", lambda request, patient: HttpResponse("Named")),
    path("planted/hello/", lambda request: HttpResponse("hello")),
    *urls.urlpatterns,
]


@pytest.mark.urls(__name__)
def test_every_route_that_shows_a_patients_data_is_audited_but_for_those_planted(clinic, stock):
    problems, audited = unaudited(urlpatterns, stock(clinic.expert, clinic.clinician, "Zyxwv"))
    assert problems == ["/planted/falls/", "/planted/names/"], "call audit's note() in the others"
    assert audited > 30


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
    client = Client(raise_request_exception=False)
    client.force_login(clinic.clinician)
    asked = (f"prescriptions/{clinic.prescription.pk}/", f"patients/{clinic.patient.pk}/reports/results/")
    assert [client.get(f"/api/v1/{route}").status_code for route in asked] == [500, 500]


def test_an_entry_cannot_be_changed_and_outlasts_the_viewers_account(clinic):
    Entry.record(clinic.clinician, [clinic.patient.pk], "your day")
    entry = Entry.objects.get()
    for change in (entry.save, entry.delete, Entry.objects.all().delete, lambda: Entry.objects.update(what="")):
        with pytest.raises(ValueError, match="cannot be changed"):
            change()
    clinic.clinician.delete()
    assert Entry.objects.get().viewer_name == "clinician"
