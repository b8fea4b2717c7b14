"""Several processes on PostgreSQL, Redis and an object store, and the move there."""

import json
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import psutil
import pytest
from websockets.sync.client import connect

from loggers import SHAKES, logged, marks
from running import Server, classified, eventually, run, run_here, window_messages
from services import Bucket, large_size
from simulated import WORN_ON, session
from situa_client._client import Client
from situa_sensors.formats._motion_csv import motion_text

pytestmark = pytest.mark.faults


def outcomes(results):
    return [(own.context, own.activity, own.confidence) for own in results]


@pytest.fixture(scope="module")
def moved(tmp_path_factory, files):
    """An embedded installation that was used, then moved. No two of its processes share a folder."""
    old = Server(tmp_path_factory.mktemp("embedded")).start_with_team()
    with ExitStack() as stack:
        stack.callback(old.stop)
        pool = stack.enter_context(ThreadPoolExecutor())
        bucket = pool.submit(stack.enter_context, Bucket())
        env = stack.enter_context(large_size())
        refused = pool.submit(run, "situa-server", "movedata", env=old.env | env, code=2)
        prescription = old.trained_prescription(files)
        answers = old.send(prescription, window_messages(*session()))
        rows, bucket = old.results(prescription), bucket.result()
        assert "Stop it" in refused.result().stderr
        env |= bucket.env
        old.stop()
        data = old.folder / "data"
        before = (data / "situa.sqlite3").read_bytes()
        assert "tables agree" in run("situa-server", "movedata", env=old.env | env).stdout
        assert (data / "situa.sqlite3").read_bytes() == before
        env["SITUA_SECRET_KEY"] = (data / "secret-key").read_text()
        env["SITUA_ACCESS_POINT_KEY_FILE"] = str(data / "access-point-key")
        first, second, other = (Server(tmp_path_factory.mktemp("machine"), **env) for _ in range(3))
        stack.enter_context(other.beside("worker"))
        for web in pool.map(Server.start, (first, second)):
            stack.callback(web.stop)
            web.expert, web.patient = Client(web.url, old.expert.token), Client(web.url, old.patient.token)
        yield SimpleNamespace(**locals())
    assert not any("Traceback" in own.read_text() for own in (first.log, second.log, other.folder / "worker.log"))


def test_a_move_keeps_every_result_and_file_and_is_not_made_twice(moved):
    assert moved.first.results(moved.prescription) == moved.rows
    uploads = moved.data / "uploads"
    assert set(moved.bucket.names()) == {f"clinic/{own.relative_to(uploads)}" for own in uploads.glob("*/*")} != set()
    assert "already has accounts" in run("situa-server", "movedata", env=moved.old.env | moved.env, code=2).stderr


def test_a_process_with_another_access_point_key_is_refused(moved):
    env = moved.other.env | {"SITUA_ACCESS_POINT_KEY_FILE": ""}
    assert "Give every process the same key" in run("situa-server", "worker", env=env, code=2).stderr


def test_a_client_moves_between_processes_and_a_watcher_on_one_sees_it_all(moved):
    first, second, prescription = moved.first, moved.second, moved.prescription
    messages = window_messages(*session(), WORN_ON + timedelta(hours=1))
    url = f"ws{second.url[4:]}/ws/v1/prescriptions/{prescription}/watch/?after={moved.answers[-1].id}"
    with connect(url, additional_headers={"Authorization": f"Bearer {second.expert.token}"}) as watch:
        answers = []
        for turn, start in enumerate(range(0, len(messages), 7)):
            answers += (first, second)[turn % 2].send(prescription, messages[start : start + 7])
        assert [json.loads(watch.recv(30))["id"] for _ in answers] == [own.id for own in answers]
    assert outcomes(answers) == outcomes(moved.answers)


def test_a_workers_new_model_reaches_both_processes(moved, files):
    with (files / "train.csv").open("rb") as motion:
        model = moved.first.patient.teach(moved.prescription, [("train.csv", motion)], [])["model"]
    assert model != moved.answers[0].model
    messages = window_messages(*session(), WORN_ON + timedelta(hours=2))
    for web, message in zip((moved.first, moved.second), messages, strict=False):
        assert web.send(moved.prescription, [message])[0].model == model
    day = (files / "day.csv", "--surroundings", files / "day.jsonl")
    live = run_here("live", "--replay", *day, "--speed", 0, env=moved.second.config(moved.second.patient)).stdout
    assert live == classified(files / "model.json", *day, "--policy")
    eventually(lambda: "Task situa.train" in (moved.other.folder / "worker.log").read_text())


def test_a_second_scheduler_stands_by_until_the_first_stops(moved):
    with moved.other.beside("scheduler", "first") as first:
        eventually(lambda: "runs the chores" in first.log.read_text())
        with moved.other.beside("scheduler", "second") as second:
            eventually(lambda: "stands by" in second.log.read_text())
            assert "runs the chores" not in second.log.read_text()
            first.terminate()
            eventually(lambda: "runs the chores" in second.log.read_text())


def test_processes_on_one_port_are_replaced_and_end_with_their_parent(moved, tmp_path):
    server = Server(tmp_path, **moved.env).start("serve", "--processes", "2")
    try:

        def web():
            return {own for own in psutil.Process(server.process.pid).children() if "spawn_main" in str(own.cmdline())}

        killed = eventually(lambda: len(web()) == 2 and web()).pop()
        killed.kill()
        eventually(lambda: "Another takes its place" in server.log.read_text())
        left = eventually(lambda: len(web()) == 2 and web())
        assert server.sign_in("patient").own_prescription()["id"] == moved.prescription
    finally:
        server.kill()
    eventually(lambda: not any(own.is_running() and own.status() != psutil.STATUS_ZOMBIE for own in left))


def finished(ask):
    job = eventually(lambda: (own := ask())["status"] in ("done", "failed") and own, every_s=0.3)
    assert job["status"] == "done", job
    return job


def test_an_object_store_serves_uploads_and_reviews_and_an_erasure_empties_it(moved, files):
    patient, expert, own = moved.first.patient, moved.second.expert, f"prescriptions/{moved.prescription}"
    sent = {"files": {"file": ("day.csv", (files / "day.csv").read_bytes())}, "data": {"start": "2020-01-01T09:00Z"}}
    upload = patient.request("POST", f"{own}/recordings/", **sent)["id"]
    assert finished(lambda: patient.request("GET", f"{own}/recordings/{upload}/"))["windows"] == len(moved.answers)

    def at(seconds):
        return datetime.fromtimestamp(seconds, UTC).isoformat()

    rows = [{"start": at(start), "end": at(end), "kind": kind, "name": name} for start, end, kind, name in marks()]
    labelled = {"key": str(uuid.uuid4()), "revision": 1, "started_at": rows[0]["start"], "marks": rows}
    review = f"reviews/{patient.request('POST', f'{own}/sessions/', json=labelled)['id']}/"
    for name, logger in logged(SHAKES).items():
        file = (logger.name, motion_text(logger).encode())
        expert.request("POST", f"{review}loggers/", files={"file": file}, data={"sensor": name})
    expert.request("POST", f"{review}alignment/")
    aligned = finished(lambda: expert.request("GET", review)["alignment"])["sensors"][0]
    span = {"start": aligned["start"], "end": aligned["end"], "columns": 50}
    assert all(sensor["stretches"] for sensor in expert.request("GET", f"{review}signal/", params=span))
    expert.request("POST", f"{review}approval/", json={"revision": expert.request("GET", review)["revision"]})
    finished(lambda: expert.request("GET", review)["approval"])
    finished(lambda: expert.request("GET", review)["approval"]["training"])

    assert any(name.endswith(".npy") for name in moved.bucket.names())
    assert not any((server.folder / "data" / "uploads").exists() for server in (moved.first, moved.second, moved.other))
    run("situa-server", "erasepatient", "patient", "--confirm", "patient", env=moved.other.env)
    assert moved.bucket.names() == []
