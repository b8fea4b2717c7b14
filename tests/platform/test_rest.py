import gzip

import pytest
import yaml
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command

from simulated import SCENARIO_YAML
from situa.accounts.models import Token
from situa.training import _api, _uploads
from situa.training.models import TrainingJob, Upload
from situa.training.tasks import train


@pytest.fixture
def teach(api, clinic, files, monkeypatch):
    """Sends files and runs the task at once. The server's own thread is tried in the tests of the commands."""
    monkeypatch.setattr(_api, "enqueue", lambda job: train(job.pk))

    def send(**fields):
        route = f"prescriptions/{clinic.prescription.pk}/training/"
        response = api("patient", "post", route, fields, form=True)
        return (
            api("patient", "get", f"{route}{response.json()['id']}/").json()
            if response.status_code == 202
            else response
        )

    return send


def upload(files, name, change=lambda text: text):
    return SimpleUploadedFile(name, change((files / name).read_text()).encode())


def test_a_token_is_stored_hashed_and_works_until_revoked(client, api):
    assert api(None, "post", "auth/token/", {"username": "patient", "password": "no"}).status_code == 401
    secret = api(None, "post", "auth/token/", {"username": "patient", "password": "pw"}).json()["token"]
    assert secret not in str(list(Token.objects.values()))
    headers = {"Authorization": f"Bearer {secret}"}
    assert client.get("/api/v1/users/me/", headers=headers).json()["role"] == "patient"
    assert client.delete("/api/v1/auth/token/", headers=headers).status_code == 204
    assert client.get("/api/v1/users/me/", headers=headers).status_code == 401


def test_a_closed_accounts_token_stops_working(api, clinic):
    clinic.patient.is_active = False
    clinic.patient.save()
    assert api("patient", "get", "users/me/").status_code == 401


def test_a_changed_scenario_is_a_new_version_and_the_old_one_never_changes(api, clinic):
    same = api("expert", "post", "scenarios/", {"document": yaml.safe_load(SCENARIO_YAML)}).json()
    changed = api("expert", "post", "scenarios/", {"document": SCENARIO_YAML + "window_s: 2"}).json()
    assert (same["id"], changed["version"]) == (clinic.scenario.pk, 2)
    prescription = api("expert", "post", "prescriptions/", {"patient": "patient", "scenario": changed["id"]}).json()
    assert prescription["scenario"]["document"]["window_s"] == 2
    with pytest.raises(ValueError, match="cannot change"):
        clinic.scenario.save()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"patient": "patient", "document": SCENARIO_YAML.replace("running", "paused")}, "contexts.gym.activities[1]"),
        ({"patient": "patient"}, "scenario: Give either"),
        ({"patient": "patient", "scenario": 10**30}, "scenario: You have no"),
        ({"patient": "expert", "document": SCENARIO_YAML}, "patient: There is no patient"),
        ([1], "Expected a dictionary"),
        ("[" * 100_000, "nested too deeply"),
        ('"' + "x" * 2**20, "limit of 1 MB"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_request_says_what_is_wrong(api, body, message):
    response = api("expert", "post", "prescriptions/", body)
    assert response.status_code == 400
    assert message in response.json()["detail"]


def test_removing_a_scenario_ends_it_but_keeps_its_record(api, clinic, teach, files):
    route = f"prescriptions/{clinic.prescription.pk}/"
    api("patient", "delete", route)
    assert api("patient", "get", route).json()["ended_at"]
    assert api("expert", "get", "scenarios/?patient=patient").json() == {"next": None, "previous": None, "results": []}
    assert teach(motion=upload(files, "day.csv")).status_code == 403


def test_contexts_and_activities_train_apart_add_up_and_can_be_replaced(teach, files):
    assert teach(surroundings=upload(files, "train.jsonl"))["report"]["members"].keys() == {"time", "wifi", "sound"}
    for _ in range(2):  # the same file again adds nothing
        both = teach(motion=upload(files, "day.csv"))["report"]
        assert (both["activities"]["sitting"]["seconds"], len(both["members"])) == (40, 3)
    assert teach(motion=upload(files, "train.csv"))["report"]["activities"]["sitting"]["seconds"] == 120
    replaced = teach(motion=upload(files, "day.csv"), replace="true")["report"]
    assert (replaced["activities"]["sitting"]["seconds"], replaced["members"]) == (40, {})


def test_one_bad_file_refuses_the_whole_request(teach, files):
    response = teach(motion=[upload(files, "day.csv"), upload(files, "train.csv", lambda text: text + "oops\n")])
    assert "train.csv, line 20002" in response.json()["detail"]
    assert not Upload.objects.exists()


def test_an_upload_that_unpacks_past_the_limit_is_refused(teach, files, monkeypatch):
    monkeypatch.setattr(_uploads, "_MAX_MOTION_BYTES", 2**18)
    packed = SimpleUploadedFile("train.csv.gz", gzip.compress((files / "train.csv").read_bytes()))
    assert "limit" in teach(motion=packed).json()["detail"]


def test_a_failed_job_says_why_and_harms_neither_the_model_nor_later_jobs(teach, files, clinic):
    first = teach(motion=upload(files, "day.csv"))
    failed = teach(motion=upload(files, "train.csv", lambda text: text.replace("ing\n", "ed\n")), replace="true")
    assert (failed["status"], failed["model"]) == ("failed", None)
    assert "labels found are: sitted" in failed["error"]
    clinic.prescription.refresh_from_db()
    assert clinic.prescription.model_id == first["model"]
    assert teach(surroundings=upload(files, "train.jsonl"))["report"]["activities"] == first["report"]["activities"]


def test_a_job_delivered_twice_runs_once_and_one_that_keeps_dying_is_given_up(trained):
    job = trained.prescription.model.job
    train(job.pk)
    job.refresh_from_db()
    assert job.attempts == 1
    dying = TrainingJob.objects.create(prescription=trained.prescription, attempts=3)
    train(dying.pk)
    dying.refresh_from_db()
    assert (dying.status, "interrupted" in dying.error) == ("failed", True)


def test_the_schema_is_valid_and_lists_the_routes(client, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yaml")
    paths = client.get("/api/v1/schema/").json()["paths"]
    assert {"/api/v1/auth/token/", "/api/v1/users/", "/api/v1/prescriptions/{prescription}/results/"} <= paths.keys()
    assert client.get("/healthz").json() == {"status": "ok"}
