"""Runs every example in docs/integrating.md, in order, and holds it to the output that is printed under it."""

import io
import os
import re
import shutil
import subprocess
import threading
import zipfile
from contextlib import contextmanager, nullcontext, redirect_stdout
from datetime import timedelta
from pathlib import Path

import pytest
from fhir.resources.R4B.bundle import Bundle

from running import PASSWORD, Server, window_messages
from simulated import WORN_ON, moving

GUIDE = (Path(__file__).parents[2] / "docs" / "integrating.md").read_text()
BLOCKS = re.findall(r"^```(\w*)\n(.*?)^```$", GUIDE, re.M | re.S)


def test_every_block_of_the_guide_is_an_example_with_its_output():
    assert 2 * len(BLOCKS) == GUIDE.count("```")
    assert {language for language, _ in BLOCKS[::2]} == {"sh", "python"}
    assert [language for language, _ in BLOCKS[1::2]] == ["text"] * len(BLOCKS[::2])


def in_shell(code, monkeypatch):
    """What it exports, and its functions, are there for the later examples, as they are in a terminal."""
    script = f"set -euo pipefail\nsource functions.sh\n{code}\ndeclare -f >functions.sh\nenv -0 >variables"
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, ""), code
    variables = dict(own.split("=", 1) for own in Path("variables").read_text().split("\0") if own)
    for name in re.findall(r"^export (\w+)=", code, re.M):
        monkeypatch.setenv(name, variables[name])
    return done.stdout


def in_python(code, names):
    with redirect_stdout(io.StringIO()) as printed:
        exec(compile(code, "integrating.md", "exec"), names)
    return printed.getvalue()


@contextmanager
def patient_running(server, prescription):
    def run():
        while not stop.wait(0.3):
            server.send(prescription, window_messages(moving("running", 12), started_at=WORN_ON + timedelta(days=9)))

    stop, thread = threading.Event(), threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@pytest.fixture
def own_server(tmp_path):
    (tmp_path / "server").mkdir()
    server = Server(tmp_path / "server", SITUA_WEBHOOK_NETWORKS="127.0.0.1")
    server.add("expert", "expert", "--admin")
    server.add("patient", "patient", "--carer", "expert", "--time-zone", "Europe/Madrid")
    server.start()
    try:
        server.expert, server.patient = server.sign_in("expert"), server.sign_in("patient")
        yield server
    finally:
        server.stop()
    assert "Traceback" not in server.log.read_text()


@pytest.mark.faults
@pytest.mark.skipif(not all(map(shutil.which, ("bash", "curl", "jq"))), reason="needs bash, curl and jq")
def test_every_example_prints_what_the_guide_says(own_server, files, tmp_path, monkeypatch):
    prescription, names = own_server.trained_prescription(files), {}
    monkeypatch.chdir(tmp_path)
    shutil.copy(files / "day.csv", tmp_path)
    Path("functions.sh").touch()
    given = {"SITUA": own_server.url, "LOGIN": "expert", "PATIENT_LOGIN": "patient"}
    for name, value in (given | dict.fromkeys(("PASSWORD", "PATIENT_PASSWORD"), PASSWORD)).items():
        monkeypatch.setenv(name, value)

    for (language, code), (_, expected) in zip(BLOCKS[::2], BLOCKS[1::2], strict=True):
        with patient_running(own_server, prescription) if ".follow(" in code else nullcontext():
            assert (in_shell(code, monkeypatch) if language == "sh" else in_python(code, names)) == expected, code

    assert Bundle.model_validate_json(Path("bundle.json").read_text()).entry
    with zipfile.ZipFile("archive.zip") as archive:
        assert archive.namelist()
        assert archive.testzip() is None
    assert len(list(own_server.patient.each(f"prescriptions/{prescription}/recordings/"))) == 1
    assert os.environ["TOKEN"] not in own_server.log.read_text()

    own_server.patient.request("DELETE", f"prescriptions/{prescription}/recordings/{names['upload'].id}/")
    told, start = [], WORN_ON - timedelta(days=9)
    job = names["situa"].upload(prescription, "day.csv", start=start, idempotency_key="k", on_progress=told.append)
    assert (told[0].progress, told[-1]) == (0, job)
    assert names["situa"].upload(prescription, "day.csv", start=start, idempotency_key="k") == job
