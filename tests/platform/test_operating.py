import errno
import io
import logging
import random
import secrets
import threading
from datetime import timedelta
from unittest.mock import patch

import httpx
import pytest
from django.core.management import call_command
from django.db import IntegrityError, OperationalError
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families
from pydantic import TypeAdapter

from situa.accounts.models import Token, User
from situa.operating import _doctor, _machine_checks, _metrics, _readiness, _record_checks, _service_checks
from situa.operating._log_lines import JsonLines, PlainLines
from situa.server.models import Lease
from situa.training.models import TrainingJob
from situa_sensors import InputError

both_formats = pytest.mark.parametrize("lines", [PlainLines(), JsonLines()], ids=["plain", "json"])


@both_formats
def test_a_log_has_types_and_frames_but_no_exceptions_message(lines, caplog):
    private = secrets.token_hex(8)
    try:
        try:
            TypeAdapter(int).validate_python(private)
        except ValueError as error:
            error.add_note(private)
            causes = [InputError(private), IntegrityError(private), OSError(errno.ENOSPC, private, private)]
            raise ExceptionGroup(private, causes) from error
    except ExceptionGroup as error:
        logging.getLogger("situa.test").exception("%s failed: %s", User(pk=7, username=private), error)
    log = lines.format(caplog.records[0])
    assert private not in log
    for kept in ("User 7 failed", "Traceback", "ValidationError", "InputError", "No space left", "test_operating.py"):
        assert kept in log


@both_formats
def test_no_librarys_values_reach_a_log_however_they_are_put_in(lines, caplog):
    caplog.set_level("DEBUG")
    caplog.set_level("DEBUG", "django")
    chance = random.Random(1)
    for name in ("uvicorn.error", "websockets.server", "celery.app.trace", "asyncio", "django.db.backends"):
        log, private = logging.getLogger(name), chance.randbytes(8).hex()
        log.debug("< frame %s of %d", private, 5)
        log.info("Task %(name)s raised", {"name": private})
        log.error(f"Not found: {private}")
        log.error(ValueError(private))
        log.error("With extras", extra={"fields": {"path": private}})
        written = [lines.format(own) for own in caplog.records[-5:]]
        assert private not in "".join(written)
        assert "< frame" in written[0]


def test_a_token_that_our_own_code_names_is_hidden(caplog):
    secret = secrets.token_urlsafe(40)
    logging.getLogger("situa.test").error("%s\n%s %s", f"situa_{secret}", f"/push/{secret}/", f"redis://:{secret}@h")
    assert PlainLines().format(caplog.records[0]).endswith("… /push/…/ redis://…@h")


def test_a_running_server_is_ready_and_gives_each_request_an_id(server):
    ready = httpx.get(f"{server.url}/readyz")
    assert (ready.status_code, ready.json()["checks"]["database"]) == (200, "ok")
    assert ready.headers["X-Request-ID"] != httpx.get(f"{server.url}/readyz").headers["X-Request-ID"]


def test_metrics_need_their_own_token_or_an_administrators(client, clinic, settings):
    settings.SITUA_METRICS_TOKEN = ""

    def status(secret):
        return client.get("/metrics", headers={"Authorization": f"Bearer {secret}"}).status_code

    User.objects.filter(pk=clinic.expert.pk).update(is_superuser=True)
    expires = timezone.now() + timedelta(days=1)
    service = Token.issue_to_service(clinic.expert, "records", [clinic.patient], "read", expires)[1]
    assert [client.get("/metrics").status_code, status(""), status("é")] == [401, 401, 401]
    assert [status(Token.issue(clinic.other_expert)), status(service)] == [403, 403]
    settings.SITUA_METRICS_TOKEN = "only-for-tests-" * 2
    with patch.object(_metrics, "_from_database", side_effect=OperationalError):
        assert [status(Token.issue(clinic.expert)), status("only-for-tests-")] == [200, 401]
        answer = client.get("/metrics", headers={"Authorization": f"Bearer {settings.SITUA_METRICS_TOKEN}"})
    assert {own.name: own for own in text_string_to_metric_families(answer.text)}["situa_database_up"].samples[0][
        2
    ] == 0


def test_only_the_database_takes_a_process_out_of_service(client, settings, monkeypatch):
    settings.SITUA_REDIS_URL, hung = "redis://unused", threading.Event()
    monkeypatch.setattr(_readiness, "_PATIENCE_S", 0.5)
    monkeypatch.setattr(_readiness, "_database", lambda: "ok")
    with patch.object(_readiness, "ping_redis", side_effect=OSError("a password")):
        degraded = client.get("/readyz")
        monkeypatch.setattr(_readiness, "_database", hung.wait)
        unready = client.get("/readyz")
    hung.set()
    assert (degraded.status_code, degraded.json()["status"]) == (200, "degraded")
    assert unready.status_code == 503
    assert unready.json()["checks"] == {"database": "no answer", "disk": "ok", "redis": "failing"}


def test_the_doctor_finds_what_is_wrong_in_the_database_and_sees_it_put_right(clinic):
    checks = (_record_checks.jobs, _record_checks.chores, _record_checks.administrator)
    long_ago = timezone.now() - timedelta(hours=2)
    job = TrainingJob.objects.create(prescription=clinic.prescription, updated_at=long_ago)
    assert [check().verdict for check in checks] == ["FIX"] * 3
    assert "TrainingJob has been queued for 120 min" in _record_checks.jobs().text
    assert "clinician, expert" in _record_checks.second_factor().text
    job.delete()
    Lease.take("test", scheduler=True)
    User.objects.filter(pk=clinic.expert.pk).update(is_superuser=True)
    assert [check().verdict for check in checks] == ["ok"] * 3


def test_the_doctor_goes_on_when_the_database_hangs_and_leaves_no_file(settings, tmp_path, monkeypatch):
    settings.SITUA_DATA_DIR, settings.MEDIA_ROOT = tmp_path, tmp_path / "uploads"
    (tmp_path / "secret-key").touch()
    (tmp_path / "secret-key").chmod(0o644)
    hung, out = threading.Event(), io.StringIO()
    checks = {"Keys": _machine_checks.keys, "Storage": _service_checks.storage, "Database": hung.wait}
    monkeypatch.setattr(_doctor, "_FIRST", checks)
    monkeypatch.setattr(_doctor, "_PATIENCE_S", 0.5)
    with pytest.raises(SystemExit, match="1"):
        call_command("doctor", stdout=out)
    hung.set()
    for said in (f"chmod 600 {tmp_path / 'secret-key'}", "ok      Storage", "Database        No answer", "2 to fix"):
        assert said in out.getvalue()
    assert list(settings.MEDIA_ROOT.iterdir()) == []
