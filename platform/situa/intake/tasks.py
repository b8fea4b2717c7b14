"""The task that classifies an uploaded recording."""

import hashlib
from collections.abc import Sequence
from datetime import timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from situa._celery import app
from situa._jobs import Status
from situa.intake._reading import opened
from situa.intake._removing import alert_again
from situa.intake.models import RecordingJob
from situa.monitoring._bulk import Numbered, store_windows, stored_to
from situa.monitoring._requests import MAX_AHEAD
from situa.monitoring._watchers import tell_watchers
from situa.monitoring.models import Result
from situa.scenarios.models import Prescription
from situa.training._trained import loaded
from situa_classifiers._gravity import same_gravity
from situa_classifiers._monitor import with_last
from situa_sensors import InputError
from situa_sensors._streaming import CannotStream
from situa_sensors.formats._text import Progress

# About how much of the time the first reading takes.
_CHECKING_SHARE = 0.15


@app.task(name="situa.classify_recording")
def classify(job_id: int) -> None:
    """Safe to deliver twice, and to interrupt: windows that are stored already are skipped."""
    RecordingJob.perform(job_id, _classify)
    RecordingJob.forget_files()


def _classify(job: RecordingJob, progress: Progress) -> None:
    """The file is read twice, so that one which turns out to be unusable has stored nothing."""
    whole = False
    try:
        _check(job, lambda share: progress(_CHECKING_SHARE * share), whole=whole)
    except CannotStream:
        whole = True
        _check(job, lambda share: progress(_CHECKING_SHARE * share), whole=whole)
    prescription, total = job.prescription, job.windows or 1
    done = stored_to(prescription, job.stream) + 1

    def note(_: float = 0.0) -> None:
        progress(_CHECKING_SHARE + (1 - _CHECKING_SHARE) * done / total)

    def stored(results: Sequence[Result]) -> None:
        nonlocal done
        done = results[-1].seq + 1
        note()
        tell_watchers([prescription.pk])

    if done < total:
        with opened(job, note, whole=whole) as (start, windows, _):
            # It was accepted outside a pause, so only the pauses that it was recorded in apply.
            numbered = (
                Numbered(seq, own, last=last, paused=False) for seq, (own, last) in enumerate(with_last(windows))
            )
            store_windows(prescription, job.stream, start, numbered, stored)
    elif job.attempts == 1:
        job.warnings.append("The same samples were uploaded before, so nothing has changed.")
    alert_again(job)
    job._change(status=Status.DONE, progress=1, warnings=job.warnings)


def _check(job: RecordingJob, progress: Progress, *, whole: bool) -> None:
    """Note what the file holds. Its stream is named after its samples, whatever format they came in."""
    prescription = job.prescription
    assert prescription.model_id
    with opened(job, progress, whole=whole) as (start, windows, repairs):
        digest, count, end_s = hashlib.sha256(f"{start.timestamp():.3f}".encode()), 0, 0.0
        undated = hashlib.sha256()
        for window in same_gravity(loaded(prescription, prescription.model_id), windows, job.name):
            count, end_s = count + 1, window.end
            for name, signal in sorted(window.sensors.items()):
                digest.update(f"{count} {name}".encode() + signal.t.tobytes() + signal.acceleration_g.tobytes())
                undated.update(f"{count} {name}".encode() + signal.acceleration_g.tobytes())
    if start > timezone.now() + MAX_AHEAD:
        raise InputError(f"{job.name}: starts on {start:%Y-%m-%d}, which is in the future. Check the device's clock.")
    if not prescription.accepts(start):
        raise InputError(f"{job.name}: was recorded after this prescription ended. Upload it to another.")
    end, warnings = start + timedelta(seconds=end_s), [f"{job.name}: {repair}." for repair in repairs]
    if not prescription.accepts(end):
        warnings.append("What was recorded after the prescription ended is not stored.")
    if job.given_start and job.given_start != start:
        warnings.append("The recording has dates of its own, so the start that was given is not used.")
    job.stream, job.windows, job.warnings = f"upload-{digest.hexdigest()[:32]}", count, warnings
    job.samples = undated.hexdigest() if job.given_start == start else ""
    with transaction.atomic():  # or two that are sent at once would each miss the other
        Prescription.objects.select_for_update(no_key=True).values("pk").get(pk=prescription.pk)
        _refuse_another_start(job)
        job._change(start=start, end=end, stream=job.stream, samples=job.samples, windows=count, warnings=warnings)


def _refuse_another_start(job: RecordingJob) -> None:
    prescription = job.prescription
    stored = ~Q(status=Status.FAILED) | Q(stream__in=prescription.streams.values("name"))
    same = prescription.recording_jobs.filter(stored, samples=job.samples).exclude(start=job.given_start)
    if job.samples and (first := same.order_by("pk").first()) and first.start:
        raise InputError(
            f"{job.name}: was uploaded before as {first.name} (upload {first.pk}), starting at "
            f"{first.start.astimezone(prescription.patient.zone):%H:%M:%S on %Y-%m-%d}, and would count twice. "
            "If that start is wrong, remove the first upload on the Uploads tab, then send this again."
        )
