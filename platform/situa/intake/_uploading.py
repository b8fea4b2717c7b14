"""Stores an uploaded recording with a job, unless the same one was uploaded before."""

import hashlib
import json
from datetime import datetime
from typing import Any, BinaryIO, cast

from django.core.files.base import ContentFile, File
from django.db import IntegrityError, transaction

from situa._jobs import Status
from situa._queue import enqueue
from situa.intake.models import RecordingJob
from situa.privacy.models import Choices
from situa.scenarios.models import Prescription
from situa_sensors import read_surroundings
from situa_sensors.formats._text import read_chunks
from situa_sensors.surroundings._file import surroundings_text


def store_recording(
    prescription: Prescription,
    file: File[bytes],
    *,
    surroundings: File[bytes] | None = None,
    start: datetime | None = None,
    sensor: str = "",
    options: dict[str, Any],
) -> RecordingJob:
    heard = b""
    if surroundings:
        choices, observations = Choices.of(prescription.patient), read_surroundings(cast(BinaryIO, surroundings))
        heard = surroundings_text(choices.storable(own.unlabelled(), prescription) for own in observations).encode()
    digest = hashlib.sha256(json.dumps([start and start.timestamp(), sensor, options], sort_keys=True).encode() + heard)
    for chunk in read_chunks(cast(BinaryIO, file)):
        digest.update(chunk)
    same = prescription.recording_jobs.filter(digest=digest.hexdigest()).exclude(status=Status.FAILED)
    if earlier := same.first():
        return earlier

    # The files are written first, so that the database is not locked while they are.
    job = RecordingJob(prescription=prescription, name=str(file.name), digest=digest.hexdigest())
    job.given_start, job.sensor, job.options = start, sensor, options
    try:
        job.file.save("", file, save=False)
        if heard:
            job.surroundings.save("", ContentFile(heard), save=False)
        with transaction.atomic():
            job.save()
            enqueue(job)
    except Exception as error:
        job.delete_files()
        if isinstance(error, IntegrityError) and (earlier := same.first()):  # it was sent twice at once
            return earlier
        raise
    return job
