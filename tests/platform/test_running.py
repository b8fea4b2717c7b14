"""The commands that run the platform."""

import http.client
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from functools import partial

import httpx
import pytest

from mail import Inbox
from running import PASSWORD, Server, eventually, run, window_messages
from services import large_size
from simulated import falling, moving
from situa._data_folder import claim_demo_folder


def _more_results(demo, prescription, than):
    return (results := demo.results(prescription))[than:] and results


@pytest.mark.faults
def test_the_demo_streams_a_simulated_patient_twice_over_and_apart_from_real_data(tmp_path, model):
    demo, counts = Server(tmp_path, SITUA_DEMO_PASSWORD=PASSWORD), []
    for _ in range(2):
        demo.start("demo", "--no-browser")
        try:
            assert f"Password: {PASSWORD}" in demo.log.read_text()
            demo.patient = demo.sign_in("patient")
            prescription = demo.patient.own_prescription()["id"]
            counts.append(len(demo.results(prescription)))
            results = eventually(partial(_more_results, demo, prescription, counts[-1]), every_s=1)
            assert len(list(demo.sign_in("expert").each("scenarios/"))) == 7
            assert [own["name"][:9] for own in demo.sign_in("clinician").each("users/")] == ["Simulated"] * 4
        finally:
            demo.stop()
        assert "Traceback" not in demo.log.read_text()
    assert results[-1]["stream"] in [result["stream"] for result in results if result["devices"]]
    assert len({result["activity"] for result in results}) > 2
    assert all(a["end"] <= b["start"] for a, b in zip(results, results[1:], strict=False))
    assert not (tmp_path / "data" / "situa.sqlite3").exists()


def test_a_demo_that_starts_beside_another_gets_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setenv("SITUA_DATA_DIR", str(tmp_path))
    assert [claim_demo_folder().name for _ in range(2)] == ["demo", "demo-2"]


@pytest.mark.parametrize(
    ("arguments", "env", "message"),
    [
        ("adduser expert --role expert --password-stdin", {}, "already exists"),
        ("adduser new --role patient --carer nobody --password-stdin", {}, "no expert or clinician called nobody"),
        ("serve --port {port}", {}, "Choose another --port"),
        ("serve", {"SITUA_DATABASE_URL": "mysql://x"}, "must look like postgres://"),
        ("worker", {"SITUA_REDIS_URL": ""}, "needs SITUA_REDIS_URL"),
        ("srve", {}, "There is no command"),
    ],
)
def test_a_mistake_exits_2_with_the_fix(server, arguments, env, message):
    words = arguments.format(port=server.port).split()
    assert message in run("situa-server", *words, env=server.env | env, stdin=PASSWORD, code=2).stderr


def test_an_oversized_request_is_refused_before_its_body_is_sent(server):
    connection = http.client.HTTPConnection("127.0.0.1", int(server.port), timeout=10)
    connection.request("POST", "/api/v1/prescriptions/1/training/", headers={"Content-Length": str(2**40)})
    assert connection.getresponse().status == 413
    connection.close()
    endless = httpx.post(f"{server.url}/api/v1/auth/token/", content=(b" " * 2**20 for _ in range(5)))
    assert endless.status_code == 413


@pytest.mark.parametrize("processes", [1, 2], ids=["sqlite", "postgres"])
@pytest.mark.faults
def test_each_alert_is_raised_and_emailed_once_across_crashes_and_processes(processes, files, tmp_path):
    inbox, began = Inbox(), datetime.now(UTC) - timedelta(hours=3)
    env = {"SITUA_EMAIL_URL": inbox.url, "SITUA_EMAIL_FROM": "situa@example.org", "SITUA_URL": "https://example.org"}
    with ExitStack() as stack:
        if processes > 1:
            env |= stack.enter_context(large_size())
        stack.enter_context(inbox.serving())
        server = Server(tmp_path, **env).start_with_team()
        stack.callback(server.stop)
        if processes > 1:
            stack.enter_context(server.beside("worker"))
        prescription = server.trained_prescription(files)
        adjust = partial(server.expert.request, "PATCH", f"prescriptions/{prescription}/goals/")
        adjust(json={"alerts": {"immobile_min": 1}})
        devices = {"waist": {"state": "streaming", "battery_percent": 5}}
        messages = window_messages(moving("sitting", 80), (), began, devices=devices)
        messages += window_messages(falling(10), (), began + timedelta(seconds=80))
        server.send(prescription, messages * 2)
        eventually(lambda: inbox.messages)
        adjust(json={"alerts": {"silent_min": 60}})  # a change makes the rules due at once
        server.kill()
        (tmp_path / "second").mkdir()
        servers = [server, Server(tmp_path / "second", **server.env)][:processes]
        with ThreadPoolExecutor() as pool:  # together, so that their chores race
            list(pool.map(Server.start, servers))
        stack.callback(servers[-1].stop)
        server.send(prescription, messages)
        eventually(lambda: len(inbox.messages) >= 4)
        kinds = sorted(own["kind"] for own in server.expert.each("alerts/"))
    assert kinds == ["battery", "fall", "immobile", "silent"]
    assert inbox.names == ["expert"] * 4
    assert not any("Traceback" in own.log.read_text() for own in servers)


def test_another_asgi_server_can_import_the_application(tmp_path):
    env = {"SITUA_DATA_DIR": str(tmp_path), "DJANGO_SETTINGS_MODULE": "situa.settings"}
    run("python", "-c", "from situa.asgi import application", env=env)
