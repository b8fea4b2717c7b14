"""The spool, working offline, and worn sensors, through real commands, ptys and a real server."""

import csv
import os
import random
import re
import signal
import subprocess
import time
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime

import numpy as np
import pytest

from running import BIN, Server, classified, eventually, run_here
from simulated import SCENARIO, falling, moving, session
from situa_client import _spool
from situa_client._spool import Label, Spool, SpoolFull, in_use, left_behind
from situa_sensors._simulation import Bout
from situa_sensors.formats._motion_csv import motion_text
from situa_sensors.serial._simulator import SimulatedDevice
from situa_sensors.surroundings._file import surroundings_text

LABEL = Label(url="http://127.0.0.1", patient="p", prescription=1, stream="s", started_at=datetime.now(UTC))
QUICK = """\
name: Quick
sensors: [waist, wrist]
window_s: 1
contexts: {home: {activities: [sitting, running]}}
"""


@pytest.fixture(scope="module")
def own_server(tmp_path_factory):
    """One that these tests may kill."""
    server = Server(tmp_path_factory.mktemp("own")).start_with_team()
    try:
        yield server
    finally:
        server.stop()


@contextmanager
def started(*arguments, env, **options):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [BIN / "situa", *map(str, arguments)]
    with subprocess.Popen(command, env=os.environ | env, text=True, **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(pipe, text):
    seen = ""
    while text not in seen:
        assert (character := pipe.read(1)), seen
        seen += character
    return seen


@contextmanager
def worn(doing):
    """Simulated devices that play whichever activity `doing[0]` names, and the flags that reach them."""
    signals = {name: moving(name, 120).sensors for name in ("sitting", "running")}

    def motion(sensor):
        return lambda t: signals[doing[0]][sensor].acceleration_g[(np.asarray(t) * 25).astype(np.int64) % 3000]

    with ExitStack() as stack:
        devices = {name: stack.enter_context(SimulatedDevice(motion(name))) for name in SCENARIO.sensors}
        yield devices, [word for name, own in devices.items() for word in ("--sensor", f"{name}={own.url}")]


def test_a_spool_outlives_its_run_in_order_and_is_not_taken_while_that_lasts(tmp_path, monkeypatch):
    monkeypatch.setenv("SITUA_CONFIG_DIR", str(tmp_path))
    spool = Spool.create(LABEL)
    for text in "abcd":
        spool.put(text)
    spool.answered(1)
    spool.set_aside(3, "bad")
    assert (list(left_behind([])), list(in_use())) == ([], [2])
    assert spool.path.stat().st_mode & 0o077 == 0
    spool.close()
    (found,) = left_behind([])
    assert ([letter.text for letter in found.after(0, 9)], found.refused, found.label) == (["b", "d"], 1, LABEL)
    found.close(discard=True)
    assert list((tmp_path / "spool").iterdir()) == []


def test_a_full_spool_refuses_more_and_a_damaged_one_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("SITUA_CONFIG_DIR", str(tmp_path))
    monkeypatch.setattr(_spool, "MAX_SPOOL_BYTES", 60_000)
    spool, text = Spool.create(LABEL), random.Random(0).randbytes(25_000).hex()
    spool.put(text)
    with pytest.raises(SpoolFull, match="limit"):
        spool.put(text)
    spool.answered(1)
    spool.put(text)
    (damaged := tmp_path / "spool" / "0.spool").write_text("not a database at all")
    problems = []
    assert list(left_behind(problems)) == []
    assert ("0.spool" in problems[0], damaged.exists()) == (True, True)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.faults
def test_killing_the_server_and_then_the_client_loses_nothing_and_stores_nothing_twice(
    own_server, files, tmp_path, command, monkeypatch, dated
):
    chance = random.Random(dated)
    recording, heard = session([Bout("home", "sitting", 120), Bout("gym", "walking", 80), Bout("gym", "running", 120)])
    (tmp_path / "day.csv").write_text(motion_text(recording))
    (tmp_path / "day.jsonl").write_text(
        surroundings_text(s if dated else s.model_copy(update={"time": None}) for s in heard)
    )
    replay = ("live", "--replay", tmp_path / "day.csv", "--surroundings", tmp_path / "day.jsonl")
    env = own_server.config(own_server.patient)
    rows = classified(files / "model.json", *replay[2:], "--policy")

    disturbed = own_server.trained_prescription(files)
    with started(*replay, "--speed", 100, env=env) as live:
        for _ in range(chance.randint(2, 25)):
            live.stdout.readline()
        time.sleep(chance.uniform(0, 0.04))
        own_server.kill()
        read_until(live.stderr, "Lost the connection")
        time.sleep(chance.uniform(0.3, 1))
    monkeypatch.setenv("SITUA_CONFIG_DIR", env["SITUA_CONFIG_DIR"])
    assert re.search(r": [1-9]\d* waiting", command("spool").out)
    own_server.start()
    assert run_here(*replay, "--speed", 0, env=env).stdout == rows
    stored = [(own["seq"], own["activity"], ";".join(own["sensors"])) for own in own_server.results(disturbed)]
    assert stored == [
        (seq, own["activity"], own["sensors"]) for seq, own in enumerate(csv.DictReader(rows.splitlines()))
    ]
    assert "No windows are waiting" in command("spool").out


def test_with_no_server_the_client_still_warns_of_a_fall_and_sends_it_later(own_server, files, tmp_path):
    prescription, env = own_server.trained_prescription(files), own_server.config(own_server.patient)
    (tmp_path / "fall.csv").write_text(motion_text(falling(10)))
    run_here("spool", "--send", env=env)  # any use of the server keeps the model
    own_server.kill()
    with started("live", "--replay", tmp_path / "fall.csv", "--speed", 0, env=env) as live:
        assert "Classifying here meanwhile" in read_until(live.stderr, "POSSIBLE FALL")
        own_server.start()
        assert len(live.stdout.read().splitlines()) == 11
        assert "POSSIBLE FALL" not in live.stderr.read()
    assert sum(len(result["falls"]) for result in own_server.results(prescription)) == 1


def test_a_patient_is_guided_through_training_in_two_sittings_and_then_monitored(own_server):
    prescription, env = own_server.expert.prescribe(QUICK, "patient")["id"], own_server.config(own_server.patient)
    doing = ["running"]
    with worn(doing) as (devices, ports):
        teach = ("teach", *ports, "--minutes", 0.05, "--countdown", 0)
        with started(*teach, env=env) as guide:
            for prompt, answer in (
                ("Step 1 of 2: sitting, in home", ""),
                ("records it again", "r"),
                ("records it again", "q"),
            ):
                read_until(guide.stderr, prompt)
                eventually(lambda: all(device.streaming for device in devices.values()))
                doing[0] = "sitting" if answer else "running"  # the first try is of the wrong thing
                print(answer, file=guide.stdin, flush=True)
            assert "again to carry on" in guide.stderr.read()
        doing[0] = "running"
        second = run_here(*teach, env=env, stdin="\n\n")
        assert "1 of 2 steps are already recorded" in second.stderr
        assert own_server.patient.own_prescription(prescription)["model"]["activities"] == ["sitting", "running"]

        with started("live", *ports, env=env) as live:
            read_until(live.stdout, ",running,")
            own_server.patient.request("PUT", "privacy/pause/", json={})
            eventually(lambda: not any(device.streaming for device in devices.values()))
            own_server.patient.request("DELETE", "privacy/pause/")
            doing[0] = "sitting"
            read_until(live.stdout, ",sitting,")
            live.send_signal(signal.SIGINT)
            assert live.wait(60) == 0
    results = own_server.results(prescription)
    assert [result["seq"] for result in results] == list(range(len(results)))
    assert "paused" in {result["activity"] for result in results}
    assert "asleep" in {own["state"] for result in results for own in (result["devices"] or {}).values()}


def test_motion_without_gravity_is_refused_before_anything_is_sent(own_server, files, tmp_path):
    prescription, env = own_server.trained_prescription(files), own_server.config(own_server.patient)
    recording = moving("running")
    for own in recording.sensors.values():
        own.acceleration_g[:] -= own.acceleration_g.mean(axis=0)
    (tmp_path / "linear.csv").write_text(motion_text(recording))
    assert "gravity" in run_here("live", "--replay", tmp_path / "linear.csv", env=env, code=2).stderr
    assert own_server.results(prescription) == []
