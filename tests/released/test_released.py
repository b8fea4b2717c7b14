"""What each release stored must open in this one. keep.py makes the folders."""

import csv
import gzip
import io
import json
import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

from running import Server, classified, run, run_here
from situa_client._client import Client

RELEASES = sorted(own.parent for own in Path(__file__).parent.glob("*/expected.json.gz"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda own: own.name)


def unpacked(release, name, folder):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(gzip.decompress((release / f"{name}.gz").read_bytes()))
    return folder / name


def assert_holds(now, then):
    """A later release may add fields."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert_holds(now[name], value)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == (pytest.approx(then, abs=1e-3) if isinstance(then, float) else then)


@each_release
def test_a_released_model_file_classifies_as_it_did(release, tmp_path):
    model, motion, heard = (unpacked(release, own, tmp_path) for own in ("model.json", "day.csv", "day.jsonl"))
    expected = json.loads(unpacked(release, "expected.json", tmp_path).read_text())["classified"]
    now, then = (
        list(csv.DictReader(io.StringIO(own))) for own in (classified(model, motion, "--surroundings", heard), expected)
    )
    assert {row["activity"] for row in then} == {"sitting", "walking", "running"}
    assert_holds(now, then)


@pytest.mark.faults
@each_release
@pytest.mark.parametrize("way", ["upgraded", "restored"])
def test_a_released_installation_keeps_its_results_and_takes_its_spool(release, way, tmp_path):
    expected, server = json.loads(unpacked(release, "expected.json", tmp_path).read_text()), Server(tmp_path)
    old = tmp_path / ("data" if way == "upgraded" else "old")
    with tarfile.open(release / "installation.tar.gz") as archive:
        archive.extractall(old, filter="data")
        uploads = {own.name: archive.extractfile(own).read() for own in archive if own.isfile() and "/" in own.name}
    if way == "restored":
        if not (backup := release / "backup.zip").exists():  # from before backups, so at its own migrations
            run("situa-server", "backup", backup := tmp_path / "backup.zip", env={"SITUA_DATA_DIR": str(old)})
        run("situa-server", "restore", backup, env=server.env)
    server.start()
    try:
        server.patient = Client(server.url, expected["token"])
        assert_holds(server.results(expected["prescription"]), expected["results"])
        assert_holds(server.sign_in("expert").request("GET", expected["totals_route"])["results"], expected["totals"])
        assert uploads
        assert uploads == {name: (tmp_path / "data" / name).read_bytes() for name in uploads}

        config = server.config(server.patient)
        spool = unpacked(release, "waiting.spool", Path(config["SITUA_CONFIG_DIR"], "spool"))
        with closing(sqlite3.connect(spool)) as database, database:
            database.execute("UPDATE run SET label = json_set(label, '$.url', ?)", [server.url])
        run_here("spool", "--send", env=config)
        for result in expected["results_with_spool"]:
            del result["received_at"]
        assert_holds(server.results(expected["prescription"]), expected["results_with_spool"])
        assert not spool.exists()
    finally:
        server.stop()
    assert "Traceback" not in server.log.read_text()
