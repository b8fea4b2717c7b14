"""What every REST route shares, and the routes that give a program what only pages had."""

from base64 import b64encode
from datetime import UTC, datetime, timedelta

import pytest
from django.test import Client
from django.utils import timezone

from simulated import scenario_with
from situa.accounts.models import User
from situa.alerts.models import Alert
from situa.audit.models import Entry
from situa.scenarios.models import Scenario
from storing import DAY, SECOND, in_zone, store

NOON = datetime(2026, 3, 5, 12, tzinfo=UTC)


@pytest.fixture
def pages(api):
    def followed(route, **query):
        page = api("clinician", "get", route, query).json()
        yield page["results"]
        while page["next"]:
            page = api("clinician", "get", page["next"].partition("/api/v1/")[2]).json()
            yield page["results"]

    return lambda route, **query: list(followed(route, **query))


def test_results_come_in_pages_and_ranges_that_meet_share_none(trained, pages):
    for seq in range(6):
        store(trained.prescription, "a", seq, NOON + 4 * seq * SECOND, "sitting")

    def seqs(**query):
        route = f"prescriptions/{trained.prescription.pk}/results/"
        return [[own["seq"] for own in page] for page in pages(route, **query)]

    assert seqs(limit=2, start="2026-03-05T13:00:04+01:00") == [[1, 2], [3, 4], [5]]
    assert seqs(end="2026-03-05T13:00:04 01:00") == [[0]]  # a "+" that was not escaped
    assert seqs(start="0001-01-01T00:00:00Z", end="9999-12-31T23:59:59Z", limit=10**30) == [[0, 1, 2, 3, 4, 5]]


def test_a_range_of_episodes_comes_by_the_local_day_and_skips_empty_days(trained, pages):
    patient = in_zone(trained, "Asia/Tokyo")
    for seq, start in enumerate((NOON, NOON + 30 * DAY)):
        store(trained.prescription, "a", seq, start, "sitting")

    def sitting(**query):
        days = pages(f"patients/{patient.pk}/episodes/", **query)
        return [[(own["start"], own["end"]) for own in day if own["activity"] == "sitting"] for day in days]

    second = [("2026-04-04T12:00:00Z", "2026-04-04T12:00:04Z")]
    assert sitting(start="2026-03-05T12:00:01Z") == [[("2026-03-05T12:00:01Z", "2026-03-05T12:00:04Z")], second]
    assert sitting(end="2026-03-05T12:00:02Z") == [[("2026-03-05T12:00:00Z", "2026-03-05T12:00:02Z")]]
    assert sitting(start="2026-05-01T00:00:00Z", end="9999-01-01T00:00:00Z") == [[]]


def test_a_bad_limit_range_or_cursor_is_named(api, clinic):
    def refusal(**query):
        response = api("expert", "get", f"prescriptions/{clinic.prescription.pk}/results/", query)
        return response.status_code, response.json()["detail"].split()[0]

    assert [refusal(limit=own) for own in (0, "many")] == [(400, "limit:")] * 2
    assert [refusal(start="soon"), refusal(start=NOON, end=NOON - DAY)] == [(400, "start:"), (400, "end:")]
    for position in (b"p=x", b"p=%00", b"p=", b"p=2026-13-01", b"p=0001-01-01T00:00:00%2B14:00"):
        cursor = {"cursor": b64encode(position).decode()}
        assert refusal(**cursor) == (404, "Invalid")
        assert api("expert", "get", "prescriptions/", cursor).status_code == 404


def test_every_error_under_api_has_one_shape(clinic, monkeypatch):
    browser = Client(raise_request_exception=False, enforce_csrf_checks=True)
    browser.force_login(clinic.clinician)
    monkeypatch.setattr(Entry, "record", None)
    answers = [
        browser.get("/api/v1/users/me/", headers={"Host": "stranger.invalid"}),
        browser.post("/api/v1/libraries/"),
        *(send(route) for send in (browser.get, browser.post) for route in ("/api/v1/nothing", "/api/v2/x/")),
        browser.get("/api/v1/auth/token/"),
        browser.post("/api/docs/"),
        browser.get("/api/v1/users/me/", headers={"Accept": "text/html"}),
        browser.post("/api/v1/auth/token/", "x", content_type="text/plain"),
        browser.get("/api/v1/caseload/"),
    ]
    assert [own.status_code for own in answers] == [400, 403, 404, 404, 404, 404, 405, 405, 406, 415, 500]
    assert all(list(own.json()) == ["detail"] for own in answers)
    assert browser.get("/nothing/")["Content-Type"].startswith("text/html")


def test_a_missing_slash_redirects_without_losing_what_was_sent(api):
    answers = [api("expert", method, "libraries?x=1") for method in ("get", "post")]
    assert [(own.status_code, own.url) for own in answers] == [(code, "/api/v1/libraries/?x=1") for code in (301, 308)]


def test_an_error_can_quote_half_a_surrogate_pair(api):
    response = api("patient", "patch", "privacy/", '{"\\ud800": 1}')
    assert (response.status_code, list(response.json()["fields"])) == (400, ["?"])


def test_the_caseload_is_ranked_searched_and_audited(api, trained, pages):
    urgent = User.objects.create_user("zoe", first_name="Zoë", role="patient")
    urgent.carers.add(trained.clinician)
    own = urgent.prescriptions.create(scenario=trained.scenario, prescribed_by=trained.expert)
    Alert.objects.create(patient=urgent, prescription=own, kind="fall", happened_at=timezone.now())
    store(trained.prescription, "a", 0, timezone.now() - timedelta(seconds=10), "walking")

    def ranks(**query):
        return [[(own["username"], own["rank"]) for own in page] for page in pages("caseload/", **query)]

    assert ranks() == [[("zoe", 1), ("patient", 2)]]
    assert ranks(limit=1) == [[("patient", 2)], [("zoe", 1)]]
    assert ranks(q="ZOE") == ranks(show="alerts") == [[("zoe", 1)]]
    assert ranks(show="live", scenario="Home and gym") == [[("patient", 2)]]
    assert Entry.objects.filter(patient=urgent, viewer=trained.clinician).exists()
    assert [own["username"] for own in api("other_expert", "get", "caseload/").json()["results"]] == ["other_patient"]
    assert api("patient", "get", "caseload/").status_code == 403
    now = f"patients/{trained.patient.pk}/"
    assert api("patient", "get", now).json()["latest"]["result"]["activity"] == "walking"
    assert api("other_expert", "get", now).status_code == 404


def test_versions_are_compared_and_carried_on(api, clinic):
    first, second = clinic.scenario.pk, Scenario.publish(scenario_with(sensors=["waist"]), clinic.expert).pk

    def changes(route):
        answer = api("expert", "get", route).json()
        return answer["against"], [own["kind"] for own in answer["changes"]]

    assert changes(f"scenarios/{first}/changes/") == (None, [])
    assert changes(f"scenarios/{second}/changes/") == (first, ["removed"])
    assert changes(f"scenarios/{first}/changes/?against={second}") == (second, ["added"])
    assert api("patient", "get", f"scenarios/{first}/changes/?against={second}").status_code == 404
    assert "wrist" in api("patient", "get", f"scenarios/{first}/yaml/").json()["text"]
    (draft,) = {api("expert", "post", f"scenarios/{first}/draft/").json()["id"] for _ in range(2)}
    assert changes(f"drafts/{draft}/changes/") == (second, [])
    assert api("other_expert", "get", f"drafts/{draft}/changes/").status_code == 404
