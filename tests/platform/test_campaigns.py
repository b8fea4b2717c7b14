"""Labelling sessions and spoken labels, over REST."""

import shutil
import sys
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import httpx
import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from situa.audit.models import Entry, Kind
from situa.campaigns._voice import phrases_of, recognise
from situa.campaigns.models import Session
from situa.scenarios.models import Prescription, Scenario
from situa_classifiers import read_scenario
from situa_classifiers._scenario_file import example_files, parse_scenario
from speech import said, wav, without_speech

WHO = ("patient", "clinician", "expert", "other_patient", "other_clinician", "other_expert", None)
KEY = str(uuid4())
speaks = pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")


def at(seconds):
    return (datetime(2026, 3, 5, 9, tzinfo=UTC) + timedelta(seconds=seconds)).isoformat()


def mark(kind, name, start, end=None):
    return {"kind": kind, "name": name, "start": at(start), "end": None if end is None else at(end)}


def session(*marks, revision=1, **fields):
    return {"key": KEY, "revision": revision, "started_at": at(0), "marks": marks, **fields}


@pytest.fixture
def route(clinic):
    return f"prescriptions/{clinic.prescription.pk}/"


def test_the_patient_labels_and_only_their_team_reads(api, route):
    def statuses(method, path, body=None, **options):
        return [api(who, method, route + path, body, **options).status_code for who in WHO]

    assert statuses("post", "sessions/", session()) == [200, 403, 403, 404, 404, 404, 401]
    assert statuses("post", "voice/", {}, form=True) == [400, 403, 403, 404, 404, 404, 401]
    own = f"sessions/{Session.objects.get().pk}/"
    for path in ("sessions/", own, f"{own}labels/", "voice/"):
        assert statuses("get", path) == [200, 200, 200, 404, 404, 404, 401]
    assert Entry.objects.filter(kind=Kind.EXPORT).count() >= 2


def test_a_repeat_or_a_late_revision_changes_nothing_and_the_end_closes_what_runs(api, route):
    first = session(mark("sync", "", 1, 6), mark("activity", "Sitting", 10))
    last = session(*first["marks"], mark("context", "home", 12), revision=2, ended_at=at(70.5))
    answers = [api("patient", "post", f"{route}sessions/", own).json() for own in (first, last, last, first)]
    assert answers[0]["marks"][1]["end"] is None
    assert answers[1] == answers[2] == answers[3]
    assert api("expert", "get", f"{route}sessions/{answers[0]['id']}/labels/").text.splitlines() == [
        "start,end,kind,label",
        f"{at(1)},{at(6)},sync,",
        f"{at(10)},{at(70.5)},activity,sitting",
        f"{at(12)},{at(70.5)},context,home",
    ]


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ([mark("activity", "flying", 1, 2)], "has no activity"),
        ([mark("context", "sitting", 1, 2)], "has no context"),
        ([mark("sync", "", 5, 2)], "ends before"),
        ([mark("sync", "", -5, 2)], "every mark between them"),
        ([mark("activity", "sitting", 1), mark("activity", "standing", 4, 9)], "overlap"),
        ([mark("sync", "", 1, 1)] * 5001, "5000"),
    ],
)
def test_a_bad_session_is_refused_whole(api, route, marks, message):
    api("patient", "post", f"{route}sessions/", session(mark("sync", "", 1, 6)))
    answer = api("patient", "post", f"{route}sessions/", session(*marks, revision=2))
    assert (answer.status_code, message in answer.json()["detail"]) == (400, True)
    assert Session.objects.get().marks.count() == 1


def test_labels_made_before_a_prescription_ended_still_arrive(api, route):
    Prescription.objects.update(ended_at=at(30))
    assert api("patient", "post", f"{route}sessions/", session()).status_code == 200
    assert api("patient", "post", f"{route}sessions/", session(key=str(uuid4()), started_at=at(40))).status_code == 403


def test_a_name_is_no_formula_in_the_download(api, clinic):
    scenario = Scenario.publish(
        parse_scenario('{name: a, sensors: [s], contexts: {"=1,卧室": {activities: [b]}}}'), None
    )
    route = f"prescriptions/{clinic.patient.prescriptions.create(scenario=scenario, prescribed_by=clinic.expert).pk}/"
    pk = api("patient", "post", f"{route}sessions/", session(mark("context", "=1,卧室", 1, 2))).json()["id"]
    assert api("patient", "get", f"{route}sessions/{pk}/labels/").text.endswith(',"\'=1,卧室"\n')


def test_names_are_said_in_the_dictionarys_words_or_not_at_all():
    names = "stairs_up, lyingDown, stairclimbing, Café & bar, room 2, 卧室, xqzv, write, right, sink, gym"
    scenario = parse_scenario(f"{{name: a, sensors: [s], contexts: {{gym: {{activities: [{names}]}}}}}}")
    expected = ["stairs up", "lying down", "stair climbing", "cafe and bar", "room two", "sync", "stop"]
    assert [own.say for own in phrases_of(scenario)] == expected


@speaks
def test_an_examples_labels_are_recognised_and_other_sounds_are_not():
    examples = {own.name: own for own in map(read_scenario, example_files())}
    assert all(len(phrases_of(own)) == len(own.activities) + len(own.contexts) + 2 for own in examples.values())
    phrases = phrases_of(examples["Stroke inpatient"])
    assert np.mean([recognise(*said(own.say), phrases) == own for own in phrases]) >= 0.9
    others = [
        *map(said, ("banana", "good afternoon", "computer", "not walking", "stop standing")),
        *((own, 16_000) for own in without_speech(0).values()),
    ]
    assert [heard for own in others if (heard := recognise(*own, phrases))] == []


@speaks
def test_a_clip_is_answered_and_a_bad_one_is_explained(api, route, monkeypatch):
    def answer(content):
        return api(
            "patient", "post", f"{route}voice/", {"clip": SimpleUploadedFile("a.wav", content)}, form=True
        ).json()

    assert answer(wav(*said("standing")))["heard"] == {"kind": "activity", "name": "standing", "say": "standing"}
    assert answer(wav(np.zeros(0), 16_000)) == {"heard": None}
    assert "limit of 5 s" in answer(wav(np.zeros(6 * 8000), 8000))["detail"]
    assert "Send a WAV" in answer(b"not sound")["detail"]
    monkeypatch.setitem(sys.modules, "pocketsphinx", None)
    assert "`voice` extra" in answer(b"any")["detail"]
    assert api("patient", "get", f"{route}voice/").json()["available"] is False


def test_a_clip_large_enough_to_be_spilled_to_disk_is_refused_first(server, settings):
    assert settings.FILE_UPLOAD_MAX_MEMORY_SIZE > 2**20
    answer = httpx.post(f"{server.url}/api/v1/prescriptions/1/voice/", content=bytes(2**20 + 1))
    assert (answer.status_code, "1 MB" in answer.json()["detail"]) == (413, True)
