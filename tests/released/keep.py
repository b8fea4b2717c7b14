"""Keeps a small installation, model file, spool and backup of a release, which every later release must open.

    python tests/released/keep.py NAME                  with the code as it stands
    python tests/released/keep.py NAME --commit REV     with the code of a commit

The data is simulated. Once NAME is released, its folder must never change.
"""

import argparse
import gzip
import inspect
import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

HERE = Path(__file__).resolve().parent
SCENARIO = """\
name: Home and gym
sensors: [waist]
contexts:
  home: {activities: [sitting, walking]}
  gym: {activities: [running]}
"""
STORED_WINDOWS = 8  # the rest of the stream waits in the spool
ISSUE_TOKEN = """
from unittest.mock import patch
from situa.accounts.models import Token, User
with patch("secrets.token_urlsafe", return_value="only-for-tests"):
    print(Token.issue(User.objects.get(username="patient")))
"""


def simulate(folder):
    """Writes train and day, as .csv and .jsonl. Samples are whole thousandths of g, as a sensor's are."""
    from simulated import TRAINED_ON, WORN_ON, session
    from situa_sensors._simulation import Bout
    from situa_sensors.formats._motion_csv import motion_text
    from situa_sensors.surroundings._file import surroundings_text

    for seed, (name, seconds, started_at) in enumerate((("train", 32, TRAINED_ON), ("day", 16, WORN_ON))):
        bouts = [Bout("home", "sitting", seconds), Bout("home", "walking", seconds), Bout("gym", "running", seconds)]
        recording, surroundings = session(bouts, seed=seed, rate_hz=20.0, started_at=started_at, sensors=["waist"])
        waist = recording.sensors["waist"]
        recording = replace(recording, sensors={"waist": replace(waist, acceleration_g=waist.acceleration_g.round(3))})
        (folder / f"{name}.csv").write_text(motion_text(recording))
        (folder / f"{name}.jsonl").write_text(surroundings_text(surroundings))
    return recording, surroundings


def keep_installation(data, target):
    with closing(sqlite3.connect(data / "situa.sqlite3")) as database:
        database.execute("VACUUM")

    def anonymous(entry):
        return entry.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)

    with tarfile.open(target, "w:gz") as archive:
        for name in ("situa.sqlite3", "secret-key", "access-point-key", "uploads"):
            archive.add(data / name, name, filter=anonymous)


def spooled(prescription, messages, config):
    from simulated import WORN_ON
    from situa_client._spool import Label, Spool

    os.environ["SITUA_CONFIG_DIR"] = str(config)
    whose = {"url": "http://situa.invalid", "patient": "patient", "prescription": prescription}
    spool = Spool.create(Label(**whose, stream=messages[0].stream, started_at=WORN_ON))
    for message in messages:
        spool.put(message.model_dump_json())
    spool.close()
    return spool.path.read_bytes()


def keep(work, kept):
    from running import Server, WindowMessage, classified, eventually, run, run_here, window_messages
    from simulated import WORN_ON

    packed = {"packed": True} if "packed" in inspect.signature(WindowMessage.of).parameters else {}
    messages = window_messages(*simulate(work), **packed)
    (work / "scenario.yaml").write_text(SCENARIO)
    training = (work / "train.csv", "--surroundings", work / "train.jsonl", "--scenario", work / "scenario.yaml")
    run_here("train", *training, "--out", work / "model.json")
    day = (work / "day.csv", "--surroundings", work / "day.jsonl")
    expected = {"classified": classified(work / "model.json", *day)}

    server = Server(work, TZ="UTC")
    (work / "data").mkdir(mode=0o700)
    for name in ("secret-key", "access-point-key"):
        (work / "data" / name).touch(0o600)
        (work / "data" / name).write_text(f"this-{name}-is-only-for-tests-and-protects-nothing-at-all")
    server.add_people()
    expected["token"] = run("situa-server", "shell", "-v0", "-c", ISSUE_TOKEN, env=server.env).stdout.strip()
    server.start()
    try:
        server.expert, server.patient = server.sign_in("expert"), server.sign_in("patient")
        prescription = expected["prescription"] = server.trained_prescription(work, SCENARIO)
        server.send(prescription, messages[:STORED_WINDOWS])
        patient = server.patient.request("GET", "users/me/")["id"]
        route = expected["totals_route"] = f"patients/{patient}/totals/?first={WORN_ON:%F}&last={WORN_ON:%F}"
        expected["totals"] = eventually(lambda: server.patient.request("GET", route)["results"])
        expected["results"] = server.results(prescription)
        server.stop()
        keep_installation(work / "data", kept / "installation.tar.gz")
        if "backup" in run("situa-server", "--help").stdout:
            run("situa-server", "backup", kept / "backup.zip", env=server.env)
        server.start().send(prescription, messages[STORED_WINDOWS:])
        expected["results_with_spool"] = server.results(prescription)
    finally:
        server.stop()

    contents = {name: (work / name).read_bytes() for name in ("model.json", "day.csv", "day.jsonl")}
    contents["waiting.spool"] = spooled(prescription, messages[STORED_WINDOWS:], work / "config")
    contents["expected.json"] = json.dumps(expected, indent=1).encode()
    for name, content in contents.items():
        (kept / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("name")
    parser.add_argument("--commit")
    options, root = parser.parse_args(), HERE.parents[1]
    for name in [own for own in os.environ if own.startswith("SITUA_")]:
        del os.environ[name]
    with tempfile.TemporaryDirectory() as folder:
        work, kept = Path(folder), Path(folder, "kept")
        if options.commit:
            tree = subprocess.run(["git", "archive", options.commit], cwd=root, check=True, capture_output=True).stdout
            (root := work / "source").mkdir()
            subprocess.run(["tar", "-x"], cwd=root, input=tree, check=True)
        packages = [str(root / own) for own in ("platform", "clients", "classifiers", "sensors", "tests")]
        sys.path[:0], os.environ["PYTHONPATH"] = packages, os.pathsep.join(packages)
        kept.mkdir()
        keep(work, kept)
        shutil.copytree(kept, HERE / options.name, dirs_exist_ok=True)
    print(f"Kept {sum(own.stat().st_size for own in (HERE / options.name).iterdir()) // 1024} KB as {options.name}.")


if __name__ == "__main__":
    main()
