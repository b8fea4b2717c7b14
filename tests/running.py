"""Runs the real commands, and a real server on a loopback port."""

import io
import itertools
import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from websockets.sync.client import connect

from simulated import SCENARIO_YAML, WORN_ON
from situa_client._cli import main
from situa_client._client import Client
from situa_client._messages import ResultMessage, WindowMessage
from situa_sensors import cut_windows

BIN = Path(sys.executable).parent
PASSWORD = "correct horse 9"
_numbers = itertools.count()


def run(command, *arguments, env=None, stdin="", code=0):
    done = subprocess.run(
        [BIN / command, *map(str, arguments)],
        env=os.environ | (env or {}),
        input=stdin,
        capture_output=True,
        text=True,
        timeout=180,
    )
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done


def run_here(*arguments, env=None, stdin=None, code=0):
    """The `situa` command in this process, which saves the seconds that starting another takes."""
    typed = sys.stdin if stdin is None else io.TextIOWrapper(io.BytesIO(stdin.encode()))
    with (
        patch.multiple(sys, argv=["situa", *map(str, arguments)], stdin=typed),
        patch.dict(os.environ, env or {}),
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as err,
        pytest.raises(SystemExit) as exit,
    ):
        main()
    assert exit.value.code == code, err.getvalue()
    return SimpleNamespace(stdout=out.getvalue(), stderr=err.getvalue())


def classified(model, *arguments):
    return run_here("classify", model, *arguments).stdout


def eventually(condition, seconds=90, every_s=0.05):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(every_s)
    return value


class Server:
    def __init__(self, folder, **env):
        self.folder, self.log = folder, folder / "server.log"
        self.env = {"SITUA_DATA_DIR": str(folder / "data"), **env}
        self.port, self.process = 0, None

    def start(self, *command):
        with self.log.open("w") as log:
            arguments = [BIN / "situa-server", *(command or ["serve"]), "--port", str(self.port)]
            self.process = subprocess.Popen(arguments, env=os.environ | self.env, stdout=log, stderr=log)

        def announced():
            assert self.process.poll() is None, self.log.read_text()
            return re.search(r"at (http://127.0.0.1:(\d+))/", self.log.read_text())

        self.url, self.port = eventually(announced).groups()
        return self

    def stop(self):
        self.process.terminate()
        self.process.wait(20)

    def kill(self):
        self.process.kill()
        self.process.wait(20)

    @contextmanager
    def beside(self, command, log=None):
        """Runs a worker or a scheduler of this installation. Its `log` is a path."""
        log = self.folder / f"{log or command}.log"
        with log.open("w") as file:
            arguments = [BIN / "situa-server", command]
            process = subprocess.Popen(arguments, env=os.environ | self.env, stdout=file, stderr=file)
        process.log = log
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()

    @contextmanager
    def refusing_results(self):
        """Meanwhile no result can be committed."""
        if url := self.env.get("SITUA_DATABASE_URL"):
            import psycopg

            database, lock = psycopg.connect(url), "LOCK monitoring_result IN EXCLUSIVE MODE"
        else:
            database, lock = sqlite3.connect(self.folder / "data" / "situa.sqlite3"), "BEGIN IMMEDIATE"
        with closing(database):
            database.execute(lock)
            yield

    def add(self, name, role, *options):
        run("situa-server", "adduser", name, "--role", role, *options, "--password-stdin", env=self.env, stdin=PASSWORD)

    def add_people(self):
        self.add("expert", "expert", "--email", "expert@example.org")
        self.add("patient", "patient", "--carer", "expert", "--time-zone", "Europe/Madrid")

    def start_with_team(self, *command):
        """An embedded installation is made once and then copied, which saves seconds a server."""
        if "SITUA_DATABASE_URL" in self.env:
            self.add_people()
        else:
            shutil.copytree(_installation(self.folder.parent), self.folder / "data")
        self.start(*command)
        self.expert, self.patient = self.sign_in("expert"), self.sign_in("patient")
        return self

    def sign_in(self, name):
        return Client.sign_in(self.url, name, PASSWORD)

    def trained_prescription(self, files, scenario=SCENARIO_YAML):
        from situa_sensors import read_surroundings

        prescription = self.expert.prescribe(scenario, "patient")["id"]
        with (files / "train.csv").open("rb") as motion:
            self.patient.teach(prescription, [("train.csv", motion)], read_surroundings(files / "train.jsonl"))
        return prescription

    def config(self, client):
        """The environment of a `situa` command that is signed in as this client."""
        folder = self.folder / f"config-{next(_numbers)}"
        folder.mkdir()
        (folder / "login.json").write_text(f'{{"url": "{self.url}", "token": "{client.token}"}}')
        return {"SITUA_CONFIG_DIR": str(folder)}

    def results(self, prescription):
        return list(self.patient.each(f"prescriptions/{prescription}/results/"))

    def send(self, prescription, messages):
        """The results of these messages, sent as the patient over one connection."""
        url = f"ws{self.url[4:]}/ws/v1/prescriptions/{prescription}/stream/"
        results = []
        with connect(url, additional_headers={"Authorization": f"Bearer {self.patient.token}"}) as socket:
            for message in messages:
                socket.send(message.model_dump_json())
                while (answer := json.loads(socket.recv(60)))["type"] == "policy":
                    pass
                results.append(ResultMessage.model_validate(answer))
        return results


@cache
def _installation(parent):
    Server(parent / "installation").add_people()
    return parent / "installation" / "data"


def window_messages(recording, surroundings=(), started_at=WORN_ON, **fields):
    stream = f"s{next(_numbers)}"
    windows = enumerate(cut_windows(recording, 4, surroundings))
    return [WindowMessage.of(window, stream, seq, started_at, **fields) for seq, window in windows]
