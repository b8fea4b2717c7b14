"""Erasing a patient, and raw signal that has grown old."""

from collections import Counter
from contextlib import suppress
from datetime import timedelta

import httpx
import psycopg
import pytest
from django.contrib.admin.models import CHANGE, LogEntry
from django.contrib.sessions.models import Session
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import OperationalError, connection
from django.utils import timezone

from holding import FIRST_ARCHIVE, row_counts, stored_files
from owning import MARKER, WORN_DAYS, entries_of, fill, rows_in, uploaded
from running import eventually, run_here
from simulated import moving, scenario_with
from situa.accounts.models import User
from situa.alerts._checking import check_rules
from situa.gestures.models import Recognition
from situa.ownership import _erasing
from situa.ownership._retention import delete_old_signal
from situa.ownership.models import Erasure
from situa.prescribing._moving import move
from situa.review.models import Approval, LoggerFile
from situa.scenarios.models import Prescription, Scenario
from situa.training._uploads import store_uploads
from situa.training.models import Population, TrainingJob, Upload
from situa.training.tasks import train
from situa_sensors.formats._motion_csv import motion_text


def test_erasing_takes_all_of_one_patient_and_nothing_of_another(clinic, files, send, api, client, folder, arrived):
    check_rules()
    before, their_files = row_counts(), stored_files(folder)
    fill(clinic, files, send)
    move(clinic.prescription, Scenario.publish(scenario_with(window_s=5), clinic.expert), clinic.expert)
    Population.objects.create(scenario=clinic.scenario, digest="", document_json="{}")
    default_storage.save(f"{clinic.prescription.pk}/left-by-a-crash", ContentFile(b"signal"))
    LogEntry.objects.log_actions(clinic.expert.pk, [clinic.patient], CHANGE)
    client.force_login(clinic.patient)
    client.cookies.clear()
    running = TrainingJob.claim(TrainingJob.objects.get(moved=True).pk)
    assert running.uploads_to_learn()
    uploading = Prescription.objects.in_full().get(pk=clinic.prescription.pk)

    route, rewrites = f"patients/{clinic.patient.pk}/erase/", connection.vendor == "sqlite"
    for who, body, status in (
        ("patient", {"password": "wrong", "confirm": "patient"}, 400),
        ("expert", {"confirm": "other"}, 400),
        ("clinician", {"confirm": "patient"}, 403),
        ("other_expert", {"confirm": "patient"}, 404),
        ("patient", {"password": "pw"}, 202 if rewrites else 204),
    ):
        assert api(who, "post", route, body).status_code == status
    running.finish("{}", {})
    with pytest.raises(Prescription.DoesNotExist):
        store_uploads(uploading, [uploaded(files, "day.csv")], None, replace=False)

    change = Counter(row_counts())
    change.subtract(before)
    assert {name: count for name, count in change.items() if count} == {
        "accounts.User": -1,
        "accounts.User_carers": -2,
        "scenarios.Prescription": -1,
        **({"ownership.Erasure": 1} if rewrites else {}),  # a number, until SQLite's file is rewritten
        "signin.Count": 1,  # the wrong password's address, as a keyed hash that lapses
        # The staff's own:
        **{"accounts.Token": 3, "scenarios.Scenario": 1, "gestures.Library": 1, "gestures.Template": 1},
    }
    assert (stored_files(folder), Session.objects.count()) == (their_files, 0)


def test_an_interrupted_erasure_hides_the_patient_and_is_finished_by_the_chore(arrived, clinic, folder, monkeypatch):
    def crash(*arguments):
        raise OperationalError

    for step in ("_delete_the_rest", "sweep"):
        with monkeypatch.context() as patch:
            patch.setattr(_erasing, step, crash)
            assert not _erasing.erase(arrived.pk)
        assert not User.objects.visible_to(clinic.other_expert).filter(pk=arrived.pk).exists()
        assert stored_files(folder)
    Erasure.objects.update(due_at=timezone.now())
    _erasing.finish_erasures()
    assert (stored_files(folder), User.objects.filter(is_active=False).count()) == ([], 0)


def test_on_a_real_server_no_byte_of_an_erased_patient_is_left(server):
    def traces():
        kept = []
        for own in stored_files(server.folder / "data"):
            with suppress(FileNotFoundError):  # SQLite's log goes when its last connection closes
                kept.append(own.read_bytes())
        if url := server.env.get("SITUA_DATABASE_URL"):
            with psycopg.connect(url) as database:
                for (table,) in database.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'public'"):
                    kept += [row.encode() for (row,) in database.execute(f'SELECT own::text FROM "{table}" own')]
        return {marker for marker in markers if any(marker in own for own in kept)}

    entries = entries_of(FIRST_ARCHIVE)
    hashed = next(iter(rows_in(entries, "monitoring.heard")[0]["surroundings"][0]["wifi"]))
    markers = {own.encode() for own in (MARKER, "leaver", "rewritten-earlier", hashed, "(elsewhere)")}
    headers = {"Authorization": f"Bearer {server.expert.token}"}
    with httpx.Client(base_url=f"{server.url}/api/v1/", headers=headers, timeout=60) as http:
        made = http.post("imports/", files={"file": FIRST_ARCHIVE}, data={"username": "leaver"})
        route = f"patients/{made.json()['patient']}/"
        note = http.post(f"{route}notes/", json={"text": "rewritten-earlier " * 200}).json()
        eventually(lambda: traces() == markers)  # a row may move from the log to the file between the two readings
        assert http.patch(f"{route}notes/{note['id']}/", json={"text": "Steadier"}).status_code == 200
        assert http.get(f"{route}reports/?{WORN_DAYS}").json()["totals"]["worn_s"] == 200
        assert len(rows_in(entries_of(http.get(f"{route}export/").content), "monitoring.result")) == 50
        assert http.post(f"{route}erase/", json={"confirm": "leaver"}).status_code == 204
    assert traces() == set()


def test_raw_signal_goes_when_the_prescription_says_and_nothing_is_forgotten(arrived, api, clinic, send, files, folder):
    def age(days):
        for table in (TrainingJob, LoggerFile, Approval, Recognition):
            table.objects.update(created_at=timezone.now() - timedelta(days=days))
        delete_old_signal()

    def taught(activity):
        return ContentFile(motion_text(moving(activity)).encode(), f"{activity}.csv")

    own = arrived.prescriptions.get()
    age(4000)
    assert len(stored_files(folder)) == 4
    route = f"prescriptions/{own.pk}/retention/"
    assert api("other_expert", "put", route, {"keep_raw_days": 0}).status_code == 400
    assert api("other_expert", "put", route, {"keep_raw_days": 30}).json()["keep_raw_days"] == 30
    age(29)
    assert len(stored_files(folder)) == 4
    age(31)
    assert (stored_files(folder), Recognition.objects.count(), LoggerFile.objects.count()) == ([], 0, 0)
    assert send(own, moving("running"))[-1].activity == "running"

    in_use = own.model_id
    train((job := store_uploads(own, [taught("standing"), taught("sitting")], None, replace=False)).pk)
    job.refresh_from_db()
    own.refresh_from_db()
    assert (job.status, own.model_id) == ("failed", in_use)
    assert all(name in job.error for name in ("walking", "running", "gym", "deleted"))
    train(store_uploads(own, [taught("walking"), taught("running")], uploaded(files, "train.jsonl"), replace=False).pk)
    own.refresh_from_db()
    assert set(own.model.activities) == {"sitting", "standing", "walking", "running"}

    moved = move(own, Scenario.publish(scenario_with(window_s=5), clinic.other_expert), clinic.other_expert)
    TrainingJob.objects.update(status="done")
    own.training_jobs.update(created_at=timezone.now() - timedelta(days=31))
    delete_old_signal()
    assert (moved.keep_raw_days, stored_files(folder), Upload.objects.exclude(file="").count()) == (30, [], 0)


def test_the_command_prescribes_with_a_limit_on_raw_signal(server, files):
    arguments = "prescribe", files / "scenario.yaml", "--patient", "patient", "--keep-raw-days", 30
    route = f"prescriptions/{int(run_here(*arguments, env=server.config(server.expert)).stdout)}/"
    assert server.patient.request("GET", route)["keep_raw_days"] == 30
    server.expert.request("DELETE", route)
