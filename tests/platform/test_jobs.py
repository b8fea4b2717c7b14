"""Every job ends, and one process at a time runs the chores."""

import errno
from datetime import timedelta
from functools import partial
from types import SimpleNamespace

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.db import OperationalError
from django.utils import timezone

from situa import _broker, _jobs, _queue
from situa._data_folder import secret
from situa._jobs import Status
from situa._outages import StorageUnavailable
from situa.server.models import Lease
from situa.settings._storage import bucket_options
from situa.training.models import TrainingJob
from situa_sensors import InputError


@pytest.fixture
def job(clinic, monkeypatch):
    monkeypatch.setattr(_jobs, "_LONGEST_PAUSE_S", 0)
    return TrainingJob.objects.create(prescription=clinic.prescription)


def after(job, work):
    TrainingJob.perform(job.pk, work)
    job.refresh_from_db()
    return job.status


def unreadable(job, progress):
    try:
        raise OSError(errno.ENOSPC, "No space left on device")
    except OSError:
        raise InputError("day.csv: cannot be read") from None


def test_an_outage_is_not_the_users_fault_and_the_job_is_tried_again(job):
    def meeting(error):
        def work(job, progress):
            raise error

        return work

    for work in (unreadable, meeting(OperationalError()), meeting(StorageUnavailable()), unreadable):
        assert (after(job, work), "try again by itself" in job.error) == ("queued", True)
    assert (after(job, lambda own, _: own._change(status=Status.DONE)), job.error) == ("done", "")


def test_even_an_outage_that_never_passes_ends_the_job(job):
    statuses = [after(job, unreadable) for _ in range(21)]
    assert statuses == ["queued"] * 20 + ["failed"]
    assert "Nothing is wrong with the files" in job.error


def test_only_a_job_whose_heartbeat_has_stopped_is_sent_again(job, monkeypatch):
    sent = []
    monkeypatch.setattr(_queue, "_send", lambda task, pk: sent.append(pk))
    TrainingJob.claim(job.pk)
    _queue.resume_jobs()
    assert sent == []
    TrainingJob.objects.update(updated_at=timezone.now() - timedelta(seconds=25))
    _queue.resume_jobs()
    assert sent == [job.pk]


@pytest.mark.faults
def test_a_job_that_redis_forgot_is_sent_again_once(job, settings, monkeypatch):
    from celery import Celery

    from services import Redis
    from situa.training.tasks import train

    with Redis() as redis, Celery(broker=redis.url, set_as_current=False) as app:
        settings.SITUA_REDIS_URL, client = redis.url, _broker.Redis.from_url(redis.url)
        monkeypatch.setattr(_broker, "_redis", lambda: client)
        twin = SimpleNamespace(name=train.name, apply_async=partial(app.send_task, train.name))
        monkeypatch.setattr(_queue, "_send", lambda task, pk: _broker.send(twin, pk))
        for _ in range(2):
            for _ in range(3):
                _queue.resume_jobs()
            assert client.llen("celery") == 1
            client.flushall()
        _broker.note_worker()
        assert _queue.workers_alive() == 1
        redis.kill()
        assert _queue.workers_alive() == 0


def test_a_scheduler_takes_the_chores_from_a_web_process_which_takes_them_back_when_it_dies(db):
    def holders(*names):
        return [name for name in names if Lease.take(name, scheduler=name.startswith("scheduler"))]

    assert holders("web 1", "web 2", "web 1") == ["web 1", "web 1"]
    assert holders("scheduler 1", "scheduler 2", "web 1") == ["scheduler 1"]
    Lease.objects.update(beat_at=timezone.now() - timedelta(seconds=20))
    assert holders("web 2", "web 1") == ["web 2"]
    Lease.give_up("web 2")
    assert holders("web 1") == ["web 1"]


@pytest.mark.parametrize("url", ["bucket", "s3://", "s3://key:secret@bucket", "s3://b?host=x", "s3://b?endpoint=x"])
def test_a_bad_storage_url_is_refused(url):
    with pytest.raises(ImproperlyConfigured, match="must look like s3://bucket/prefix"):
        bucket_options(url)


@pytest.mark.parametrize(
    ("key", "file", "message"),
    [("short", "", "at least 32"), ("", "missing", "cannot be read"), ("k", "f", "Keep one")],
)
def test_a_bad_key_is_refused(monkeypatch, key, file, message):
    monkeypatch.setenv("SITUA_SECRET_KEY", key)
    monkeypatch.setenv("SITUA_SECRET_KEY_FILE", file)
    with pytest.raises(ImproperlyConfigured, match=message):
        secret("secret-key")
