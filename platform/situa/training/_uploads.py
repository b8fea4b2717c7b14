"""Checks what a patient sends for training, and stores it with a job."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO, cast

from django.core.files.base import ContentFile, File
from django.db import transaction

from situa.privacy.models import Choices
from situa.scenarios.models import Prescription
from situa.training._reuse import as_recorded, fits
from situa.training.models import TrainingJob, Upload
from situa_sensors import Recording, Surroundings, read_recording, read_surroundings
from situa_sensors._recording import worn_as
from situa_sensors.surroundings._file import surroundings_text

# Unpacked. A small gzip file can stand for a huge one.
_MAX_MOTION_BYTES = 2**30


def store_uploads(
    prescription: Prescription,
    motion: Sequence[File[bytes]],
    *surroundings: File[bytes] | None,
    replace: bool,
    supersede: bool = False,
) -> TrainingJob:
    """All or nothing: raises InputError, and stores nothing, if any file cannot be used."""
    files = [(Upload.Kind.MOTION, file) for file in motion]
    for file in motion:
        worn_as(
            read_recording(cast(BinaryIO, file), max_bytes=_MAX_MOTION_BYTES), prescription.scenario.document.sensors
        )
    choices = Choices.of(prescription.patient)
    for file in (own for own in surroundings if own):
        hashed = (choices.storable(seen, prescription) for seen in read_surroundings(cast(BinaryIO, file)))
        name = file.name if supersede else "surroundings.jsonl"  # or one sent twice under two names would count twice
        files.append((Upload.Kind.SURROUNDINGS, ContentFile(surroundings_text(hashed).encode(), name)))

    # The files are written first, so that the database is not locked while they are.
    job = TrainingJob(prescription=prescription, replace=replace, supersede=supersede)
    uploads = [Upload(job=job, kind=kind, name=str(file.name), digest=_digest(file)) for kind, file in files]
    try:
        for upload, (_, file) in zip(uploads, files, strict=True):
            upload.file.save(upload.name, file, save=False)
        with transaction.atomic():
            job.left_out = TrainingJob.next_of(prescription).left_out
            job.save()
            Upload.objects.bulk_create(uploads)
    except Exception:  # as when the patient was erased meanwhile
        for upload in uploads:
            upload.file.delete(save=False)
        raise
    return job


def read_uploads(job: TrainingJob) -> tuple[list[Recording], list[Surroundings]]:
    recordings, surroundings = [], []
    for upload in job.uploads_to_learn():
        if upload.kind == Upload.Kind.MOTION:
            recording = read_motion(upload)
            if not upload.recorded_for_id or fits(recording, job.prescription.scenario.document):
                recordings.append(recording)
        else:
            with upload.file.open("rb") as file:
                surroundings += read_surroundings(cast(BinaryIO, file))
    return recordings, surroundings


def read_motion(upload: Upload) -> Recording:
    with upload.file.open("rb") as file:
        recording = replace(read_recording(cast(BinaryIO, file)), name=upload.name)
    return as_recorded(recording, upload.recorded_for.document) if upload.recorded_for else recording


def _digest(file: File[bytes]) -> str:
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    return digest.hexdigest()
