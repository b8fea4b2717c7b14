import hashlib
import json
import random
import secrets
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from unittest.mock import patch

import httpx
import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from django.db import connection
from prometheus_client.parser import text_string_to_metric_families

from running import Server, eventually, run, window_messages
from services import Redis, new_database
from simulated import WORN_ON, session
from situa.accounts.models import User
from situa.operating._backing_up import back_up, last_backup
from situa.operating._backup_file import Backup
from situa.operating._tables import Unloadable, load, snapshot
from situa.scenarios.models import Prescription
from situa_client._client import Client


@pytest.fixture
def backup(clinic, settings, tmp_path):
    settings.SITUA_DATA_DIR, settings.MEDIA_ROOT = tmp_path, tmp_path / "uploads"
    default_storage.save("a/walk.csv", ContentFile(b"1,2,3"))
    back_up(tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


def everything():
    with snapshot(connection) as moment:
        return {table.name: sorted(moment.rows(table), key=repr) for table in moment.tables}


def contents(backup):
    with backup.open("rb") as file:
        opened = Backup(backup, file)
        opened.verify()
        return [(part.table(), list(opened.rows(part))) for part in opened.manifest.tables]


def changed(backup, change):
    with zipfile.ZipFile(backup) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(manifest := json.loads(members["manifest.json"]))
    with zipfile.ZipFile(backup, "w") as archive:
        for name, content in (members | {"manifest.json": json.dumps(manifest)}).items():
            archive.writestr(name, content)


def test_a_backup_is_private_and_its_rows_load_as_they_were(backup):
    before = everything()
    User.objects.create_user("later")
    load(connection, contents(backup))
    assert (everything(), backup.stat().st_mode & 0o777) == (before, 0o600)
    assert last_backup()


def test_an_id_that_was_given_before_the_backup_is_never_given_again(backup):
    gone = User.objects.create_user("gone").pk
    User.objects.filter(pk=gone).delete()
    back_up(second := backup.with_name("second.zip"))
    load(connection, contents(second))
    assert User.objects.create_user("new").pk == gone + 1


def test_rows_that_do_not_fit_together_load_not_at_all(backup):
    with pytest.raises(Unloadable, match="missing"):
        load(connection, [own for own in contents(backup) if own[0].name != "scenarios_scenario"])
    assert Prescription.objects.get().scenario


def test_a_backup_that_fails_leaves_no_file(backup):
    before = set(backup.parent.iterdir())
    with patch("os.fsync", side_effect=OSError(28, "No space left")), pytest.raises(OSError, match="space"):
        back_up(backup.with_name("second.zip"))
    assert set(backup.parent.iterdir()) == before


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        (lambda own: own.update(version=2), "newer Situa"),
        (lambda own: own["migrations"].append(["monitoring", "9999_later"]), "newer Situa"),
        (lambda own: own["migrations"].remove(["accounts", "0001_initial"]), "gap"),
        (lambda own: own["files"][0].update(name="../outside"), "files.0.name"),
        (lambda own: own["keys"][0].update(name="situa.sqlite3"), "keys.0.name"),
        (lambda own: own["files"][0].update(size=2**60), "Make room"),
        (lambda own: own["files"][0].update(sha256=hashlib.sha256().hexdigest()), "checksum"),
    ],
)
def test_a_backup_that_cannot_be_trusted_is_refused_before_anything_changes(backup, change, refusal):
    changed(backup, change)
    with patch("situa.operating._restoring._refuse_in_use"), pytest.raises(CommandError, match=refusal):
        call_command("restore", backup, "--replace")
    assert User.objects.count() == 6


def test_a_damaged_backup_is_refused_or_still_reads_the_same(backup):
    whole, rows, chance, refusals = backup.read_bytes(), contents(backup), random.Random(3), 0
    for trial in range(40):
        place = chance.randrange(len(whole))
        backup.write_bytes(whole[:place] + (bytes([whole[place] ^ 255]) + whole[place + 1 :]) * bool(trial % 8))
        try:
            assert contents(backup) == rows
        except CommandError:
            refusals += 1
    assert refusals > 10


def without(results, *names):
    return [{name: value for name, value in own.items() if name not in names} for own in results]


def totals(server):
    patient = server.patient.request("GET", "users/me/")["id"]
    return server.patient.request("GET", f"patients/{patient}/totals/?first={WORN_ON:%F}&last={WORN_ON:%F}")["results"]


def restored(stack, folder, backup, token, **env):
    folder.mkdir()
    server = Server(folder, **env)
    run("situa-server", "restore", backup, env=server.env)
    stack.callback(server.start().stop)
    server.patient = Client(server.url, token)
    return server


@pytest.mark.faults
def test_a_backup_made_while_streaming_restores_on_either_size_and_the_stream_carries_on(tmp_path, files):
    (tmp_path / "first").mkdir()
    with ExitStack() as stack:
        stack.callback((first := Server(tmp_path / "first").start_with_team()).stop)
        prescription, token = first.trained_prescription(files), first.patient.token
        messages, backed_up = window_messages(*session()), threading.Event()

        def paced():
            """Windows flow for as long as the backup takes, and some are left for afterwards."""
            for message in messages[5:-5]:
                backed_up.wait(0.3)
                yield message
            backed_up.wait(180)
            yield from messages[-5:]

        first.send(prescription, messages[:5])
        streaming = stack.enter_context(ThreadPoolExecutor()).submit(first.send, prescription, paced())
        stack.callback(backed_up.set)
        run("situa-server", "backup", tmp_path / "1.zip", env=first.env)
        backed_up.set()
        streaming.result()
        whole = first.results(prescription)
        assert (
            "Stop it" in run("situa-server", "restore", tmp_path / "1.zip", "--replace", env=first.env, code=2).stderr
        )

        redis, secret = stack.enter_context(Redis()), secrets.token_hex(16)
        env = {"SITUA_DATABASE_URL": stack.enter_context(new_database()), "SITUA_REDIS_URL": redis.url}
        env |= {"SITUA_METRICS_TOKEN": secret, "SITUA_LOG_FORMAT": "json", "SITUA_LOG_LEVEL": "debug"}
        large = restored(stack, tmp_path / "large", tmp_path / "1.zip", token, **env)
        so_far = large.results(prescription)
        assert 5 <= len(so_far) < len(whole)
        assert so_far == whole[: len(so_far)]
        large.send(prescription, messages)
        carried_on = large.results(prescription)
        assert without(carried_on, "received_at") == without(whole, "received_at")
        assert totals(large) == totals(first)

        run("situa-server", "backup", tmp_path / "2.zip", env=large.env)
        small = restored(stack, tmp_path / "small", tmp_path / "2.zip", token)
        assert (small.results(prescription), totals(small)) == (carried_on, totals(first))
        assert (small.folder / "data/access-point-key").read_text() == (
            first.folder / "data/access-point-key"
        ).read_text()

        assert_observable(large, redis, secret)


def assert_observable(server, redis, secret):
    """Of a server that has been streamed to, and logs at debug level."""

    def counted():
        text = httpx.get(f"{server.url}/metrics", headers={"Authorization": f"Bearer {secret}"}).text
        samples = [own for family in text_string_to_metric_families(text) for own in family.samples]
        return any(own.labels.get("route") == route for own in samples) and {own.name: own.value for own in samples}

    route = "/api/v1/prescriptions/<prescription>/results/"
    metrics = eventually(counted, every_s=0.5)
    assert (metrics["situa_database_up"], metrics["situa_redis_up"]) == (1, 1)
    assert metrics["process_resident_memory_bytes"] > 0
    redis.stop()
    ready = httpx.get(f"{server.url}/readyz", timeout=30)
    assert (ready.status_code, ready.json()["checks"]["redis"]) == (200, "failing")

    log = server.log.read_text()
    lines = [json.loads(own) for own in log.splitlines() if own.startswith("{")]
    assert any(own.get("route") == route and own["status"] == 200 and own["request_id"] for own in lines)
    assert not any(own in log for own in (secret, server.patient.token, "walking", "prescriptions/1", "Traceback"))
