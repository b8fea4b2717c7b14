"""Uploaded files."""

import gzip
from datetime import timedelta
from unittest.mock import patch

import pytest

from running import classified, run_here
from simulated import WORN_ON, falling, moving
from situa._jobs import Status
from situa.audit.models import Entry
from situa.intake import tasks
from situa.intake.models import RecordingJob
from situa.monitoring import _bulk
from situa.privacy.models import Pause
from situa.totals._counting import catch_up
from situa.totals.models import Block, Day
from situa_classifiers import classify
from situa_client import Situa
from situa_sensors.formats._motion_csv import motion_text
from taking_in import WALK, activities, phone_training, prescribed, results


def stored_files(settings):
    return [own for own in settings.MEDIA_ROOT.rglob("*") if own.is_file()]


def day_file(seconds=40):
    return motion_text(moving("walking", seconds, sensors=["waist"])).encode()


def test_the_same_content_changes_nothing_however_it_is_named_packed_or_written(phone, upload, settings):
    job, start = upload(day_file(), start=WORN_ON.isoformat()), {"start": WORN_ON.isoformat()}
    before = list(phone.results.values())
    assert (job["status"], job["progress"], job["windows"], len(before)) == ("done", 1, 10, 10)
    assert upload(gzip.compress(day_file(), 1), "other.gz", who="clinician", **start) == job
    assert "before" in upload(day_file().replace(b"\n", b"\r\n"), **start)["warnings"][0]
    assert (list(phone.results.values()), stored_files(settings)) == (before, [])


def test_a_failed_upload_stores_nothing_and_can_be_sent_again(clinic, phone, upload, settings):
    undated = upload(day_file())
    assert (undated["status"], "`start`" in undated["error"]) == ("failed", True)
    assert upload(day_file())["id"] != undated["id"]
    assert upload(day_file(400) + b"1e9,waist,0,0,1,\n", start="2026-03-05T15:00")["status"] == "failed"
    assert (results(phone), stored_files(settings)) == ([], [])
    upload(day_file(), who="other_clinician", status=404)
    assert "waist" in upload(day_file(), sensor="ankle", status=400)["detail"]
    assert "not trained" in upload(day_file(), to=clinic.prescription, status=400)["detail"]
    Pause.begin(clinic.patient, None)
    upload(day_file(), status=409)


def test_an_interrupted_upload_carries_on_and_its_fall_is_dated_when_it_happened(clinic, phone, upload, monkeypatch):
    monkeypatch.setattr(_bulk, "_WINDOWS_PER_BATCH", 3)
    job = upload(motion_text(falling(10)).encode(), start=WORN_ON.isoformat(), run=False)["id"]
    with patch.object(tasks, "tell_watchers", side_effect=KeyboardInterrupt), pytest.raises(KeyboardInterrupt):
        tasks.classify(job)
    assert phone.results.count() == 3
    RecordingJob.objects.update(status=Status.QUEUED)
    Pause.begin(clinic.patient, None)  # which must not swallow last week
    tasks.classify(job)
    assert activities(phone) == [own.activity for own in classify(phone_training().model, falling(10))]
    assert abs((clinic.patient.alerts.get().happened_at - WORN_ON).total_seconds() - 10) < 0.5


def test_a_clock_with_no_zone_is_the_patients(clinic, upload):
    clinic.patient.time_zone = "Europe/Madrid"
    clinic.patient.save()
    rows = "".join(f"2026-03-05 09:00:{n / 25:06.3f},0,1,0\n" for n in range(200))
    assert upload(f"time,x,y,z\n{rows}".encode())["start"] == "2026-03-05T08:00:00Z"


def test_the_command_gives_the_results_of_classifying_the_file(server, files):
    prescription = server.trained_prescription(files)
    arguments = (files / "day.csv", "--surroundings", files / "day.jsonl", "--prescription", prescription)
    assert "Classified 40 windows" in run_here("upload", *arguments, env=server.config(server.expert)).stderr
    assert "uploaded before" in run_here("upload", *arguments, env=server.config(server.patient)).stderr
    expected = [line.split(",")[2:5] for line in classified(files / "model.json", *arguments[:3]).splitlines()[1:]]
    stored = [[own["context"], own["activity"], own["confidence"]] for own in server.results(prescription)]
    assert stored == [[context, activity, float(confidence)] for context, activity, confidence in expected]


@pytest.fixture
def remove(api, clinic, phone):
    def removed(job, who="clinician"):
        catch_up(clinic.patient)
        answer = api(who, "delete", f"prescriptions/{phone.pk}/recordings/{job['id']}/")
        catch_up(clinic.patient)
        return answer.status_code

    return removed


def test_a_wrong_start_is_put_right_by_removing_the_first_upload(phone, upload, remove):
    wrong, right = ({"start": own.isoformat()} for own in (WORN_ON - timedelta(days=2), WORN_ON))
    first = upload(day_file(), **wrong)
    upload(day_file(20), start=(WORN_ON + timedelta(hours=1)).isoformat())
    refused = upload(day_file(), **right)
    assert "remove the first" in refused["error"]
    assert (remove(first, "other_clinician"), remove(refused, "patient"), phone.results.count()) == (404, 204, 15)
    assert Day.objects.count() == 2
    assert (remove(first), remove(first), phone.results.count(), phone.streams.count()) == (204, 404, 5, 1)
    assert [own.date for own in Day.objects.all()] == [WORN_ON.date()]
    assert sum(own[1] - own[0] for block in Block.objects.all() for own in block.stretches) == 20_000
    assert Entry.objects.filter(what__contains="removed").count() == 2
    assert (upload(day_file(), **right)["status"], phone.results.count()) == ("done", 15)


def test_a_copy_takes_no_results_with_it_and_a_waiting_job_is_not_removed(phone, upload, remove):
    start, rewritten = {"start": WORN_ON.isoformat()}, day_file().replace(b"\n", b"\r\n")
    assert remove(upload(day_file(), run=False, **start)) == 409
    first = upload(day_file(), **start)
    assert (remove(upload(rewritten, **start)), phone.results.count()) == (204, 10)
    upload(rewritten, **start)
    assert (remove(first), phone.results.count()) == (204, 0)
    upload(rewritten, **start)
    assert phone.results.count() == 10


def test_a_removed_fall_is_withdrawn_unless_seen_elsewhere_and_comes_back_with_its_file(clinic, upload, remove):
    file, start = motion_text(falling(10)).encode(), WORN_ON.isoformat()
    outcomes = clinic.patient.alerts.order_by("pk").values_list("outcome", flat=True)
    remove(upload(file, start=start))
    assert list(outcomes.all()) == ["withdrawn"]
    again = upload(file, start=start)
    assert list(outcomes.all()) == ["withdrawn", ""]
    upload(file, start=start, to=prescribed(clinic))
    assert (remove(again), list(outcomes.all())) == (204, ["withdrawn", ""])


def test_the_sdk_joins_a_folder_as_the_command_does(server, files, tmp_path):
    prescription, folder = server.trained_prescription(files), tmp_path / "export"
    folder.mkdir()
    origin_ns = int((WORN_ON - timedelta(days=300)).timestamp()) * 10**9
    samples = zip(WALK.t, 9.80665 * WALK.acceleration_g, strict=True)
    rows = "".join(f"{origin_ns + round(t * 1e9)},{t},{z},{y},{x}\n" for t, (x, y, z) in samples)
    (folder / "TotalAcceleration.csv").write_text(f"time,seconds_elapsed,z,y,x\n{rows}")
    jobs = [
        Situa(server.url, own.token).upload(prescription, folder, sensor="waist")
        for own in (server.expert, server.patient)
    ]
    assert (jobs[0].windows, jobs[0]) == (5, jobs[1])
    said = run_here("upload", f"waist={folder}", "--prescription", prescription, env=server.config(server.expert))
    assert "uploaded before" in said.stderr
