"""Pauses and corrections of the context, and a search of everything that a real server keeps."""

import json
import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest
from django.utils import timezone

from running import Server, run_here
from simulated import SCENARIO, SCENARIO_YAML, WORN_ON, moving, session
from situa.monitoring.models import Heard
from situa.privacy.models import Pause
from situa.scenarios.models import Prescription
from situa_sensors._simulation import Bout
from situa_sensors.formats._motion_csv import motion_text

PLACES = {"home": {"lat": 48.137154, "lon": 11.576124}, "gym": {"lat": 48.215839, "lon": 11.498372}}


def answers(results):
    return {result.activity for result in results}


def test_nothing_private_can_be_found_in_the_database_the_data_folder_or_the_log(files, tmp_path):
    def located(lines):
        return "".join(json.dumps(own | {"location": PLACES[own["context"]]}) + "\n" for own in lines)

    (tmp_path / "train.jsonl").write_text(located(map(json.loads, (files / "train.jsonl").read_text().splitlines())))
    recording, seen = session([Bout("home", "sitting", 40), Bout("gym", "walking", 40), Bout("gym", "running", 40)])
    lines = [own.model_dump(mode="json", exclude_none=True) for own in seen]
    (tmp_path / "day.jsonl").write_text(located(lines))
    (tmp_path / "day.csv").write_text(motion_text(recording))
    server = Server(tmp_path).start_with_team()
    try:
        scenario = SCENARIO_YAML + "committee: [wifi, sound, location]\n"
        prescription, env = server.expert.prescribe(scenario, "patient")["id"], server.config(server.patient)
        assert "Always paused in: gym" in run_here("privacy", "--pause-in", "Gym", "--location", env=env).stdout
        run_here("teach", files / "train.csv", "--surroundings", tmp_path / "train.jsonl", env=env)
        run_here(
            "live",
            "--replay",
            tmp_path / "day.csv",
            "--surroundings",
            tmp_path / "day.jsonl",
            "--speed",
            0,
            env=env,
        )
        results = server.results(prescription)
    finally:
        server.kill()  # so that the write-ahead log is searched too
    kept = b"".join(path.read_bytes() for path in [server.log, *(tmp_path / "data").rglob("*")] if path.is_file())

    assert [result["activity"] for result in results] == ["sitting"] * 10 + ["paused"] * 20
    assert "location" in [vote["member"] for vote in results[0]["votes"]]
    secrets = [address for own in lines for address in own["wifi"]]
    secrets += [f"{degrees:.4f}"[:-1] for place in PLACES.values() for degrees in place.values()]
    assert not [secret for secret in secrets if f'"{secret}'.encode() in kept or f":{secret}".encode() in kept]
    home_sound, gym_sound = (json.dumps(lines[index]["sound"][:4]).replace(" ", "")[1:-1].encode() for index in (0, 3))
    assert (home_sound in kept, gym_sound in kept) == (True, False)
    with closing(sqlite3.connect(tmp_path / "data" / "situa.sqlite3")) as database:
        columns = "context, confidence, sensors, runner_up, steps, cadence_spm, enmo_mg, falls, votes, features"
        paused = database.execute(f"SELECT DISTINCT {columns} FROM monitoring_result WHERE seq >= 10").fetchall()
        assert paused == [("unknown", 0, "", "", None, None, None, None, None, b"")]
        assert database.execute("SELECT count(*) FROM monitoring_heard").fetchone() == (2,)
        assert "gym" not in database.execute("SELECT state FROM monitoring_stream").fetchone()[0]


def test_a_pause_holds_until_it_is_ended_and_covers_a_new_prescription(trained, send, api):
    assert api("patient", "put", "privacy/pause/", {}).json()["paused"]
    fields = {"patient": trained.patient, "scenario": trained.scenario, "prescribed_by": trained.expert}
    newer = Prescription.objects.create(**fields, model=trained.prescription.model)
    assert answers(send(newer, moving("running"))) == {"paused"}
    assert not api("patient", "delete", "privacy/pause/").json()["paused"]
    assert answers(send(newer, moving("running"))) == {"running"}


def test_windows_from_a_past_pause_are_paused_however_late_they_come(trained, send):
    Pause.objects.create(
        patient=trained.patient, start=WORN_ON + timedelta(seconds=9), end=WORN_ON + timedelta(seconds=17)
    )
    found = [result.activity for result in send(trained.prescription, moving("running", 28))]
    assert found == ["running"] * 2 + ["paused"] * 3 + ["running"] * 2


@pytest.mark.parametrize(
    ("body", "message"),
    [({"contexts": ["pub"]}, "Choose from: home, gym"), ({"context": ["gym"]}, "no such field"), ([], "dictionary")],
)
def test_a_choice_that_would_not_hold_is_refused(api, body, message):
    response = api("patient", "patch", "privacy/", body)
    assert (response.status_code, message in response.json()["detail"]) == (400, True)


def test_a_private_context_that_was_never_trained_is_warned_of(trained, api):
    assert (
        "gym has not been trained" in api("patient", "patch", "privacy/", {"contexts": ["gym"]}).json()["warnings"][0]
    )


def test_a_location_is_dropped_until_the_patient_agrees(trained, send):
    recording, (seen, *_) = session([Bout("home", "sitting", 8)])
    seen = type(seen).model_validate({"t": 0, "location": PLACES["home"]})
    send(trained.prescription, recording, [seen])
    assert Heard.objects.get().surroundings == [{}]


def test_surroundings_are_forgotten_after_a_day(trained, send):
    send(trained.prescription, *session([Bout("home", "sitting", 40)]))
    Heard.objects.filter(pk=Heard.objects.first().pk).update(received_at=timezone.now() - timedelta(hours=25))
    Heard.forget_old()
    assert Heard.objects.count() == 1


def test_correcting_a_stretch_to_something_private_erases_it_and_tells_nobody(trained, send, api):
    route = f"prescriptions/{trained.prescription.pk}/corrections/"
    results = send(trained.prescription, *session([Bout("home", "standing", 40)]))
    api("patient", "patch", "privacy/", {"activities": [SCENARIO.activities[1]]})
    body = {"start": results[0].start.isoformat(), "end": results[-1].end.isoformat(), "activity": "standing"}
    assert api("patient", "post", route, body).status_code == 201
    assert set(trained.prescription.results.values_list("activity", "votes", "features")) == {("paused", None, b"")}
    assert not Heard.objects.exists()
    assert [len(api(who, "get", route).json()["results"]) for who in ("patient", "clinician")] == [1, 0]
    assert trained.prescription.streams.get().state == {}


def test_a_renamed_context_stays_private_until_the_patient_says_otherwise(trained, api):
    api("patient", "patch", "privacy/", {"contexts": ["home"]})
    api(
        "expert", "post", "prescriptions/", {"patient": "patient", "document": SCENARIO_YAML.replace("home:", "house:")}
    )
    choices = api("patient", "get", "privacy/").json()
    assert (choices["contexts"], choices["activities"]) == (["home", "house"], [])
    assert any("has no home" in warning for warning in choices["warnings"])


def test_saying_where_you_are_during_a_pause_tells_the_care_team_nothing(trained, send, api):
    route = f"prescriptions/{trained.prescription.pk}/corrections/"
    api("patient", "put", "privacy/pause/", {})
    send(trained.prescription, moving("walking"))
    assert "paused" in api("patient", "post", route, {"context": "gym"}).json()["detail"]
    api("patient", "delete", "privacy/pause/")
    assert api("patient", "post", route, {"context": "gym"}).status_code == 201
    assert api("clinician", "get", route).json()["results"] == []
