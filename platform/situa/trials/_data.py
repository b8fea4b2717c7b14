"""Stores what an expert uploads, and reads that or a patient's training recordings for a job."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import BinaryIO, cast

from django.core.files.base import ContentFile, File
from django.db import transaction

from situa.accounts.models import User, UserQuerySet
from situa.scenarios.models import Prescription
from situa.training._reuse import as_recorded
from situa.training._uploads import _MAX_MOTION_BYTES
from situa.training.models import Upload
from situa.trials._clips import read_with_clips
from situa.trials.models import DataFile, DataSet, JobOnData
from situa.workbench.models import Draft
from situa_classifiers._holding_out import Session
from situa_sensors import InputError, Recording, Surroundings, read_recording, read_surroundings
from situa_sensors.surroundings._file import surroundings_text

_NAME_CHARACTERS = 200


@dataclass(frozen=True)
class Sent:
    """The files to learn from, or those to test on."""

    motion: Sequence[File[bytes]]
    surroundings: File[bytes] | None


def store_data(draft: Draft, owner: User, learn: Sent, test: Sent, clips: Sequence[tuple[str, BinaryIO]]) -> DataSet:
    """All or nothing: raises InputError, and stores nothing, if any file cannot be used."""
    notes: list[str] = []
    sides = ((False, learn), (True, test))
    _refuse_repeats([file for _, sent in sides for file in (*sent.motion, sent.surroundings) if file])
    files = [(testing, True, file) for testing, sent in sides for file in sent.motion]
    for _, _, file in files:
        recording = read_recording(cast(BinaryIO, file), max_bytes=_MAX_MOTION_BYTES)
        notes += [f"{recording.name}: {repair}." for repair in recording.repairs]
    heard = [(testing, sent.surroundings) for testing, sent in sides if sent.surroundings]
    read = read_with_clips([cast(BinaryIO, file) for _, file in heard], clips, notes)
    for (testing, file), observations in zip(heard, read, strict=True):
        text = surroundings_text(seen.hashed(owner.access_point_key) for seen in observations)
        files.append((testing, False, ContentFile(text.encode(), file.name)))
    if len(test.motion) > 1 and test.surroundings:
        notes.append("Surroundings share a clock with one recording only, so these were tested apart from the motion.")

    first, others = str(files[0][2].name)[:_NAME_CHARACTERS], len(files) - 1
    data = DataSet(draft=draft, owner=owner, name=f"{first} and {others} more" if others else first, notes=notes)
    # The files are written first, so that the database is not locked while they are.
    rows = [
        DataFile(data=data, for_testing=testing, is_motion=motion, name=str(file.name))
        for testing, motion, file in files
    ]
    try:
        for row, (_, _, file) in zip(rows, files, strict=True):
            row.file.save(row.name, file, save=False)
        with transaction.atomic():
            data.save()
            DataFile.objects.bulk_create(rows)
    except Exception:
        for row in rows:
            row.file.delete(save=False)
        raise
    return data


def _refuse_repeats(files: Sequence[File[bytes]]) -> None:
    """A test on what was learnt from would flatter the scenario."""
    names: dict[bytes, str] = {}
    for file in files:
        digest = hashlib.sha256()
        for chunk in file.chunks():
            digest.update(chunk)
        if digest.digest() in names:
            raise InputError(
                f"{file.name} is the same file as {names[digest.digest()]}. Give each once. If you have nothing else "
                "to test on, leave that empty, and part of each activity is set aside."
            )
        names[digest.digest()] = str(file.name)


def recorded_patients(user: User) -> UserQuerySet:
    """Those in their care who have trained."""
    trained = Prescription.objects.filter(model__isnull=False, training_jobs__uploads__isnull=False).values("patient")
    return User.objects.visible_to(user).patients().filter(pk__in=trained).order_by("username")


def read_data(job: JobOnData) -> tuple[list[Session], Session | None, list[str]]:
    """What to learn from, what to test on if that is apart, and what the expert should know of them."""
    try:
        if job.patient:
            located = job.document.uses_location
            return _training_of(job.patient), None, ["A patient's location is never used in a trial."] * located
        files = list(DataFile.objects.filter(data=job.data).order_by("pk"))
        learn, test = ([own for own in files if own.for_testing == side] for side in (False, True))
        return [_session(learn)], _session(test) if test else None, job.data.notes if job.data else []
    except FileNotFoundError:
        raise InputError("The recordings have been deleted. Choose others.") from None


def _training_of(patient: User) -> list[Session]:
    """Nothing here reads the patient's privacy choices, so that no trial can betray them.

    Only what they recorded for training is used, never what was monitored or corrected, and never their location.
    """
    distinct: dict[str, Upload] = {}
    for prescription in patient.prescriptions.order_by("pk"):
        # The job of the model in use, so that recordings which were rolled back stay out.
        job = prescription.training_jobs.filter(trained_models=prescription.model_id or 0).first()
        for upload in job.uploads_to_learn() if job else ():
            distinct.setdefault(upload.digest, upload)
    by_job: dict[int, list[Upload]] = {}
    for upload in distinct.values():
        by_job.setdefault(upload.job_id, []).append(upload)
    if not by_job:
        raise InputError(f"{patient} has no training recordings. Ask them to train, or upload files.")
    return [_patients_session(own) for own in by_job.values()]


def _patients_session(uploads: Sequence[Upload]) -> Session:
    return Session(
        [
            as_recorded(_motion(own), (own.recorded_for or own.job.prescription.scenario).document)
            for own in uploads
            if own.kind == Upload.Kind.MOTION
        ],
        [seen.without_location() for own in uploads if own.kind != Upload.Kind.MOTION for seen in _surroundings(own)],
    )


def _session(files: Sequence[DataFile]) -> Session:
    surroundings = [seen for own in files if not own.is_motion for seen in _surroundings(own)]
    return Session([_motion(own) for own in files if own.is_motion], surroundings)


def _motion(stored: DataFile | Upload) -> Recording:
    with stored.file.open("rb") as file:
        return replace(read_recording(cast(BinaryIO, file)), name=stored.name)


def _surroundings(stored: DataFile | Upload) -> list[Surroundings]:
    with stored.file.open("rb") as file:
        return read_surroundings(cast(BinaryIO, file))
