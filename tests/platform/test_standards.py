"""The FHIR and IEEE 1752 exports, against the standards' own definitions and the dashboard's totals."""

import json
import os
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from random import Random

import pytest
from asgiref.sync import async_to_sync
from django.db import connection
from django.test import AsyncClient
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from fhir.resources.R4B.bundle import Bundle
from jsonschema import Draft7Validator, FormatChecker, ValidationError
from referencing import Registry, Resource

from situa.accounts.models import Token, User
from situa.alerts._raising import raise_for
from situa.alerts.models import Alert
from situa.audit.models import Entry
from situa.corrections.models import Correction
from situa.scenarios.models import Prescription
from situa.standards import _api
from situa.totals._clock import day_span
from situa.training.models import TrainedModel
from storing import DAY, SECOND, in_zone, store

NOON = datetime(2026, 3, 5, 12, tzinfo=UTC)
EPISODE, STEPS, FALL = "73985-4", "41950-7", "1912002"
LABELS = ["walking", "sitting", "stair climbing", "unknown", "not_worn", "paused", "no_data"]


@pytest.fixture
def own(clinic):
    """Its results are stored without a classifier, so its model is never read."""
    in_zone(clinic, "Europe/Madrid")
    job = clinic.prescription.training_jobs.create(status="done")
    clinic.prescription.model = TrainedModel.objects.create(job=job, document_json="", report={"activities": {}})
    clinic.prescription.save()
    return clinic.prescription


@pytest.fixture
def export(api, own):
    def exported(standard, of=own, **query):
        response = api("clinician", "get", f"prescriptions/{of.pk}/{standard}/", query)
        assert response.status_code == 200
        return json.loads(response.getvalue())

    return exported


@pytest.fixture
def observations(export):
    def parsed(code=None, **query):
        Bundle.model_validate(bundle := export("fhir", **query))
        found = [entry["resource"] for entry in bundle.get("entry", ())]
        assert len({one["id"] for one in found}) == len(found)
        return [one for one in found if code in (None, one["code"]["coding"][0]["code"])]

    return parsed


@pytest.fixture(scope="module")
def validate():
    default = Path(os.environ.get("SITUA_RECORDINGS") or Path(__file__).parents[3] / "shared" / "data").parent
    folder = Path(os.environ.get("SITUA_SCHEMAS") or default / "standards" / "open-mhealth") / "ieee"
    if not folder.is_dir():
        pytest.skip("needs the IEEE 1752 schemas: set SITUA_SCHEMAS to the folder that holds ieee/")
    base = "https://w3id.org/ieee/ieee-1752-schema/"
    registry = Registry().with_resources(
        (base + path.name, Resource.from_contents(json.loads(path.read_text()))) for path in folder.glob("*.json")
    )

    def check(point):
        body = "{name}-{version}".format(**point["header"]["schema_id"])
        for part, name in ((point, "data-point-1.0"), (point["body"], body)):
            schema = {"$ref": f"{base}{name}.json"}
            Draft7Validator(schema, registry=registry, format_checker=FormatChecker()).validate(part)

    return check


def spell(own, start, activity, windows, stream=None, **fields):
    for n in range(windows):
        store(own, stream or f"s{start.timestamp():.0f}", n, start + 4 * n * SECOND, activity, **fields)


def correct(own, start, seconds, activity):
    fields = {"activity": activity, "windows": 0, "features": b"", "by": own.patient}
    Correction.objects.create(prescription=own, start=start, end=start + seconds * SECOND, **fields)


def another(own, **fields):
    same = {"patient": own.patient, "scenario": own.scenario, "prescribed_by": own.prescribed_by, "model": own.model}
    return Prescription.objects.create(**same, **fields)


def muddle(own, day, seed):
    """Overlapping streams round both of a day's midnights, of a prescription and the one that it was moved to."""
    random, moved = Random(seed), another(own, follows=own)
    Prescription.objects.filter(pk=own.pk).end()
    for number, midnight in enumerate(day_span(day, own.patient.zone) * 8):
        start, steps = midnight + random.randint(-60_000, 60_000) * SECOND / 1000, random.randint(0, 8)
        spell(random.choice((own, moved)), start, LABELS[number % 7], 4, f"s{number}", steps=steps)
    spell(moved, midnight - 7200 * SECOND, "sitting", 4, steps=0)
    correct(moved, midnight - 7200 * SECOND, 8, "standing")
    store(moved, "fell", 0, midnight - 3600 * SECOND, "unknown", falls=[1.5])
    return moved


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 29), 23), (date(2025, 10, 26), 25)])
def test_durations_steps_and_falls_add_up_to_the_dashboards_totals(api, own, export, observations, day, hours):
    moved = muddle(own, day, hours)
    span = dict(zip(("start", "end"), day_span(day, own.patient.zone), strict=True))
    episodes, seconds, seconds_of_points = (
        observations(EPISODE, **span),
        Counter(),
        Counter(),
    )  # nothing was counted yet
    (totals,) = api("clinician", "get", f"patients/{own.patient_id}/totals/", {"first": day, "last": day}).data[
        "results"
    ]
    for one in episodes:
        seconds[one["valueCodeableConcept"]["text"]] += 60 * one["component"][0]["valueQuantity"]["value"]
    for body in (point["body"] for point in export("open-mhealth", **span) if "duration" in point["body"]):
        seconds_of_points[body["activity_name"]] += body["duration"]["value"]
    assert {"walking", "standing"} <= set(seconds)
    assert seconds == pytest.approx(totals["activities_s"], abs=1e-4)
    assert seconds_of_points == pytest.approx(totals["activities_s"])
    (steps,) = observations(STEPS, **span)
    start, end = map(datetime.fromisoformat, steps["effectivePeriod"].values())
    assert (steps["valueQuantity"]["value"], end - start) == (totals["steps"], timedelta(hours=hours))
    assert steps["component"][0]["valueQuantity"]["value"] == round(100 * totals["coverage"], 2)
    assert [datetime.fromisoformat(one["effectiveDateTime"]) for one in observations(FALL)] == totals["falls"]
    assert observations(of=moved) == observations()


def test_every_data_point_meets_the_published_schemas(own, export, observations, validate):
    muddle(own, date(2026, 3, 29), 1)
    spell(own, NOON, "squats", 2, repetitions=3)
    points = export("open-mhealth")
    assert {point["body"]["situa"]["kind"] for point in points} == {"episode", "daily_steps", "fall"}
    assert [point["header"]["uuid"] for point in points] == [one["id"] for one in observations()]
    for point in points:
        validate(point)
    points[0]["header"]["source_creation_date_time"] = "2026-03-29T10:00:00"
    with pytest.raises(ValidationError, match="date-time"):
        validate(points[0])


def test_an_episode_keeps_its_id_as_it_grows_ends_and_is_corrected_whatever_range_is_asked(own, observations):
    spell(own, NOON, "walking", 2)
    seen = observations()
    spell(own, NOON, "walking", 300)  # past the edge of a block
    seen += observations(start=NOON + 1000 * SECOND, end=NOON + 1001 * SECOND)
    spell(own, NOON + 1200 * SECOND, "unknown", 1)
    seen += observations(start="0001-01-01T00:00:00Z", end="9999-12-31T00:00:00Z")
    correct(own, NOON, 1200, "running")
    seen += observations()
    assert len({one["id"] for one in seen}) == 1
    assert [one["status"] for one in seen] == ["preliminary", "preliminary", "final", "corrected"]
    assert [one["component"][0]["valueQuantity"]["value"] for one in seen] == pytest.approx([8 / 60, 20, 20, 20])
    assert [one["valueCodeableConcept"]["coding"][0]["code"] for one in seen[2:]] == ["LA11834-1", "LA11836-6"]
    assert observations(end=NOON) == observations(start=NOON + 1200 * SECOND) == []
    User.objects.filter(pk=own.patient_id).update(access_point_salt=User().access_point_salt)  # as on another server
    assert observations()[0]["id"] != seen[0]["id"]


def test_states_and_unmeasured_steps_are_left_out_and_today_is_preliminary(own, export, observations):
    for number, state in enumerate(LABELS[3:]):
        spell(own, NOON + number * DAY, state, 2)
    assert ("entry" in export("fhir"), export("open-mhealth")) == (False, [])
    spell(own, NOON - DAY, "sitting", 2)
    spell(own, NOON - 2 * DAY, "sitting", 2, steps=0)
    spell(own, day_span(timezone.localdate(timezone=own.patient.zone), own.patient.zone)[0], "walking", 1, steps=7)
    days = [(one["status"], one["valueQuantity"]["value"]) for one in observations(STEPS)]
    assert days == [("final", 0), ("preliminary", 7)]


def test_a_fall_is_one_fall_and_is_taken_back_when_its_alert_is_dismissed(clinic, own, export, observations):
    for hour in range(3):
        store(own, "b", hour, NOON + 3600 * hour * SECOND, "unknown", falls=[2])
    raise_for(own.results.all())
    before = observations(FALL)
    store(own, "a", 0, NOON, "unknown", falls=[1])  # a second source saw the first one sooner
    _, real, false = Alert.objects.order_by("happened_at")
    real.acknowledge(clinic.clinician)
    false.dismiss(clinic.clinician, "Dropped the phone")
    after = observations(FALL)
    assert [one["id"] for one in after] == [one["id"] for one in before]
    assert [one["status"] for one in after] == ["preliminary", "final", "entered-in-error"]
    names = [point["body"]["activity_name"] for point in export("open-mhealth")]
    assert names == ["possible fall", "possible fall", "dismissed alarm"]
    assert "Dropped" not in json.dumps(after)


def test_two_prescriptions_at_once_share_no_episode_and_give_one_count_of_the_days_steps(own, observations):
    other = another(own)
    spell(own, NOON, "walking", 3, steps=5)
    spell(other, NOON + 8 * SECOND, "running", 1, steps=9, falls=[1])
    assert [one["component"][0]["valueQuantity"]["value"] for one in observations(EPISODE)] == pytest.approx([8 / 60])
    assert observations(STEPS) == observations(STEPS, of=other)
    assert (len(observations(FALL)), len(observations(FALL, of=other))) == (0, 1)


def test_a_profile_is_claimed_only_with_the_readers_own_patient_and_never_for_a_fall(api, own, observations):
    spell(own, NOON, "walking", 1, steps=5, falls=[1])
    assert not any("meta" in one for one in observations())
    found = observations(subject="Patient/12", start=NOON)
    profiles = [one.get("meta", {"profile": [""]})["profile"][0].rpartition("/")[2] for one in found]
    assert profiles == ["pa-observation-activity-measure", "", "pa-observation-time-measure"]
    assert all(one["subject"] == {"reference": "Patient/12"} for one in found)
    for wrong in ({"subject": "12"}, {"start": "soon"}, {"start": NOON, "end": NOON - DAY}):
        assert api("clinician", "get", f"prescriptions/{own.pk}/fhir/", wrong).status_code == 400


@pytest.mark.parametrize("standard", ["fhir", "open-mhealth"])
def test_an_export_is_for_the_care_team_is_audited_and_is_never_partial(api, own, monkeypatch, standard):
    route = f"prescriptions/{own.pk}/{standard}/"
    people = (None, "other_clinician", "other_patient", "clinician", "patient")
    assert [api(name, "get", route).status_code for name in people] == [401, 404, 404, 200, 200]
    assert Entry.objects.filter(patient=own.patient, kind="export").count() == 2
    monkeypatch.setattr(_api, "catch_up", lambda patient: False)
    assert api("clinician", "get", route).status_code == 503


@pytest.mark.parametrize("accept", ["application/fhir+json", "application/json"])
def test_under_asgi_a_day_is_read_only_as_it_is_sent(clinic, own, accept):
    for number in range(3):
        spell(own, NOON + number * DAY, "walking", 1)
    headers = {"Authorization": f"Bearer {Token.issue(clinic.clinician)}", "Accept": accept}

    async def download():
        response = await AsyncClient().get(f"/api/v1/prescriptions/{own.pk}/fhir/", headers=headers)
        assert response["Content-Type"] == accept
        return [len(log) async for _ in response]

    with CaptureQueriesContext(connection):
        log = connection.queries_log
        queries = async_to_sync(download)()
    assert queries[0] < queries[1] < queries[2]


def test_the_reports_page_links_to_both_exports_of_its_period(client, clinic, own):
    spell(own, NOON, "walking", 1)
    spell(own, NOON + DAY, "running", 1)
    client.force_login(clinic.clinician)
    page = client.get(f"/care/patients/{own.patient_id}/reports/?first=2026-03-05&last=2026-03-05").text
    links = [part.partition('"')[0].replace("&amp;", "&") for part in page.split('href="/api/v1/prescriptions/')[1:]]
    texts = [client.get(f"/api/v1/prescriptions/{link}").getvalue() for link in links]
    assert [(b"walking" in text, b"running" in text) for text in texts] == [(True, False)] * 2


def test_a_time_filter_of_the_other_kind_is_not_ignored(clinic, api):
    clinic.patient.time_zone = "Europe/Madrid"
    clinic.patient.save()
    asked = {"start": "2026-03-01T23:30:00Z", "end": "2026-03-03T23:00:00Z"}
    days = api("expert", "get", f"patients/{clinic.patient.pk}/totals/", asked).json()["results"]
    assert [own["date"] for own in days] == ["2026-03-02", "2026-03-03"]
    refused = api("expert", "get", f"prescriptions/{clinic.prescription.pk}/fhir/", {"first": "2026-03-01"})
    assert (refused.status_code, "`start`" in refused.json()["detail"]) == (400, True)
