"""The background work. Each task is safe to deliver twice: only the delivery that claims the job does anything."""

import gzip
import tempfile
from typing import IO, BinaryIO, cast

from django.core.files.base import ContentFile, File

from situa._celery import app
from situa._queue import enqueue
from situa.review._signals import store_signals, stored_recording
from situa.review.models import Alignment, Approval, LoggerFile, Review
from situa.training._uploads import _MAX_MOTION_BYTES, store_uploads
from situa_sensors import InputError, Recording, read_recording
from situa_sensors._recording import NO_LABEL, worn_as
from situa_sensors.formats._files import _share
from situa_sensors.formats._motion_csv import write_motion
from situa_sensors.formats._text import Progress
from situa_sensors.labelling._labels import context_lines, with_activities
from situa_sensors.surroundings._file import surroundings_text


@app.task(name="situa.align")
def run_alignment(job_id: int) -> None:
    Alignment.perform(job_id, _align)


@app.task(name="situa.approve")
def run_approval(job_id: int) -> None:
    Approval.perform(job_id, _approve)


def contexts_text(review: Review, recording: Recording) -> str:
    return surroundings_text(context_lines(recording, review.labels, review.session.prescription.patient.zone))


def _align(alignment: Alignment, progress: Progress) -> None:
    from situa_sensors.labelling._alignment import Logger, align  # scipy's filters would slow every start

    review = alignment.review
    files = list(review.files.all())
    steps = len(files) + 1
    loggers = [Logger(_read(own, _share(progress, step, steps)), own.offset_s) for step, own in enumerate(files)]
    recording, corrections = align(loggers, review.marks)
    worn_as(recording, review.session.prescription.scenario.document.sensors)  # else it could never train
    report = [
        {"file": file.pk, "summary": str(own), "warnings": [*own.warnings, *logger.recording.repairs]}
        for file, logger, own in zip(files, loggers, corrections, strict=True)
    ]
    alignment.finish(store_signals(alignment, recording), report)


def _read(logger: LoggerFile, progress: Progress) -> Recording:
    with logger.file.open("rb") as stored:
        named = cast(BinaryIO, File(stored.file, logger.name))
        return read_recording([(logger.sensor or None, named)], max_bytes=_MAX_MOTION_BYTES, progress=progress)


def _approve(approval: Approval, progress: Progress) -> None:
    review = approval.review
    if review.revision != approval.revision or review.alignment is None:
        raise InputError("The review changed after it was approved. Approve it again.")
    recording = with_activities(stored_recording(review.alignment), review.labels)
    if not any(
        (own.label_codes != NO_LABEL).any() for own in recording.sensors.values() if own.label_codes is not None
    ):
        raise InputError("No activity label covers any of the signal. Add one, or check the files' offsets.")
    prescription = review.session.prescription
    with tempfile.TemporaryFile() as file:
        with gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as packed:
            write_motion(recording, cast(IO[bytes], packed))
        progress(0.5)
        if not prescription.ended_at:
            contexts = contexts_text(review, recording).encode()
            surroundings = ContentFile(contexts, "contexts.jsonl") if contexts else None
            approval.training = store_uploads(prescription, [File(file, recording.name)], surroundings, replace=False)
        approval.file.save(recording.name, File(file), save=False)
    if approval.finish() and approval.training:
        enqueue(approval.training)
