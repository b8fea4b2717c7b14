"""The real commands against a real server."""

import json
import os
import sqlite3
import subprocess
from contextlib import closing

import pytest
import soundfile

from running import BIN, PASSWORD, Server, classified, eventually, run_here
from simulated import training_session
from situa_client._client import Client
from situa_client._errors import ServerError
from situa_sensors._simulation import SimulatedPerson


def test_the_server_gives_exactly_the_rows_of_classify_and_stores_each_once(server, files, tmp_path):
    env = {"SITUA_CONFIG_DIR": str(tmp_path)}
    run_here("login", server.url, "--username", "expert", "--password-stdin", env=env, stdin=PASSWORD + "\n")
    assert PASSWORD not in (tmp_path / "login.json").read_text()
    assert (tmp_path / "login.json").stat().st_mode & 0o077 == 0
    prescription = int(run_here("prescribe", files / "scenario.yaml", "--patient", "patient", env=env).stdout)

    env = server.config(server.patient)
    day = (files / "day.csv", "--surroundings", files / "day.jsonl")
    assert "situa teach" in run_here("live", "--replay", *day, env=env, code=2).stderr
    run_here("teach", files / "train.csv", "--surroundings", files / "train.jsonl", env=env)
    offline = classified(files / "model.json", *day)
    for _ in range(2):
        assert run_here("live", "--replay", *day, "--speed", 0, "--no-policy", env=env).stdout == offline
    stored = server.results(prescription)
    assert [result["seq"] for result in stored] == list(range(40))
    assert stored[0]["start"] == "2026-03-05T14:00:00Z"

    saving = run_here("live", "--replay", *day, "--speed", 0, "--new-stream", env=env).stdout
    assert saving == classified(files / "model.json", *day, "--policy") != offline

    alone = ("--surroundings", files / "day.jsonl")
    offline = classified(files / "model.json", *alone)
    assert run_here("live", *alone, "--speed", 0, env=env).stdout == offline


def test_no_audio_access_point_token_or_password_is_kept_readable(server, files, tmp_path):
    soundfile.write(tmp_path / "clip.flac", SimulatedPerson("test").sound("home"), 16_000)
    lines = (files / "train.jsonl").read_text() + json.dumps({"audio": "clip.flac", "context": "home"})
    (tmp_path / "train.jsonl").write_text(lines)
    server.expert.prescribe((files / "scenario.yaml").read_text(), "patient")
    env = server.config(server.patient)
    run_here("teach", files / "train.csv", "--surroundings", tmp_path / "train.jsonl", env=env)
    run_here("live", "--replay", files / "day.csv", "--surroundings", files / "day.jsonl", "--speed", 0, env=env)
    kept = b"".join(path.read_bytes() for path in [server.log, *(server.folder / "data").rglob("*")] if path.is_file())
    addresses = {address for seen in training_session()[1] for address in seen.wifi}
    assert b"running" in kept
    assert not [secret for secret in (*addresses, "fLaC", server.patient.token, PASSWORD) if secret.encode() in kept]


def test_mistakes_are_explained(server, files, tmp_path):
    login = ("login", server.url, "--username", "expert", "--password-stdin")
    assert "Wrong username" in run_here(*login, env={"SITUA_CONFIG_DIR": str(tmp_path)}, stdin="no", code=2).stderr
    with pytest.raises(ServerError, match="Only experts may prescribe"):
        server.patient.prescribe((files / "scenario.yaml").read_text(), "patient")
    with pytest.raises(ServerError, match="not a patient"):
        server.expert.own_prescription()
    with pytest.raises(ServerError, match="not as a Situa server does"):
        Client.sign_in(f"{server.url}/elsewhere", "a", "b")


def test_logout_revokes_the_token(server):
    client = server.sign_in("patient")
    run_here("logout", env=server.config(client))
    with pytest.raises(ServerError, match="situa login"):
        client.own_prescription()


@pytest.mark.faults
def test_killing_the_server_mid_replay_loses_no_window_and_no_training_job(files, tmp_path):
    server = Server(tmp_path).start_with_team()
    try:
        prescription = server.trained_prescription(files)
        interrupted = server.trained_prescription(files)
        day = (files / "day.csv", "--surroundings", files / "day.jsonl")
        command = [BIN / "situa", "live", "--replay", *day, "--speed", "80", "--prescription", str(prescription)]
        env = os.environ | server.config(server.patient)
        with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as live:
            rows = [live.stdout.readline() for _ in range(14)]
            server.kill()
            with pytest.raises(ServerError, match="Cannot reach"):
                server.patient.own_prescription()
            with closing(sqlite3.connect(tmp_path / "data" / "situa.sqlite3")) as database, database:
                # As the database would be, had the second training been running too.
                database.execute("UPDATE scenarios_prescription SET model_id = NULL WHERE id = ?", [interrupted])
                database.execute("DELETE FROM training_trainedmodel WHERE id = 2")
                database.execute("UPDATE training_trainingjob SET status = 'running' WHERE id = 2")
            server.start()
            rows.append(live.stdout.read())
            assert "Lost the connection" in live.stderr.read()
        assert "".join(rows) == classified(files / "model.json", *day, "--policy")
        assert [result["seq"] for result in server.results(prescription)] == list(range(40))
        assert eventually(lambda: server.patient.own_prescription(interrupted)["model"])
    finally:
        server.stop()
