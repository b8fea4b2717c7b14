"""A scenario's population model, built from the training of the patients who agreed to share theirs."""

import hashlib
from typing import NamedTuple

from django.db import transaction
from django.db.models import QuerySet

from situa._jobs import Status
from situa._queue import enqueue
from situa.scenarios.models import Prescription, Scenario
from situa.training._uploads import read_motion
from situa.training.models import Population, TrainingJob, Upload
from situa_classifiers import Model
from situa_classifiers._model import parse_model
from situa_classifiers._training import train_population
from situa_sensors.formats._text import Progress

# The most recent to agree. More people than this add time, and little else.
_MAX_PEOPLE = 20
# Each patient who shares needs a population without themself. Only the newest few are worth keeping.
_KEPT_PER_SCENARIO = 3


class Prior(NamedTuple):
    model: Model | None
    people: int


def prior_for(prescription: Prescription, progress: Progress) -> Prior:
    """The model of everyone else who shares. It is built when first needed, and kept until their files change."""
    people = _shared_motion(prescription)
    if not people:
        return Prior(None, 0)
    scenario = prescription.scenario
    digest = hashlib.sha256(repr([[upload.pk for upload in own] for own in people]).encode()).hexdigest()
    if kept := scenario.populations.filter(digest=digest).first():
        return Prior(parse_model(kept.document_json), len(people))
    try:
        model = train_population(([read_motion(one) for one in own] for own in people), scenario.document, progress)
    except FileNotFoundError:  # another's files being deleted must not fail this patient's training
        if _shared_motion(prescription) == people:
            raise
        return prior_for(prescription, progress)
    with transaction.atomic():
        list(_sharing(scenario).select_for_update().order_by("pk"))  # whoever leaves now finds it there to delete
        if (same := _shared_motion(prescription) == people) and model:
            Population.objects.create(scenario=scenario, digest=digest, document_json=model.to_json())
    if not same:  # someone withdrew, was erased, or sent more, meanwhile
        return prior_for(prescription, progress)
    if model is None:
        return Prior(None, 0)
    stale = list(scenario.populations.order_by("-pk").values_list("pk", flat=True)[_KEPT_PER_SCENARIO:])
    Population.objects.filter(pk__in=stale).delete()
    return Prior(model, len(people))


def start_from_population(scenario: Scenario) -> None:
    """Give a first model to whoever has none, if other patients on the scenario share their training."""
    for job in first_jobs(scenario):
        enqueue(job)


@transaction.atomic
def first_jobs(scenario: Scenario) -> list[TrainingJob]:
    """Creates a job, with no files, for each untrained prescription that the population can now start."""
    if not _sharing(scenario).exists():
        return []
    busy = TrainingJob.objects.filter(status__in=(Status.QUEUED, Status.RUNNING)).values("prescription")
    untrained = scenario.prescriptions.active().filter(model=None).exclude(pk__in=busy).select_for_update()
    return [TrainingJob.objects.create(prescription=own) for own in untrained if _shared_motion(own)]


def _sharing(scenario: Scenario) -> QuerySet[Prescription]:
    return scenario.prescriptions.exclude(shared_at=None).exclude(model=None)


def _shared_motion(prescription: Prescription) -> list[list[Upload]]:
    """Each other patient's motion files, from one prescription."""
    people: dict[int, list[Upload]] = {}
    for other in _sharing(prescription.scenario).exclude(patient=prescription.patient_id).order_by("-shared_at"):
        job = other.training_jobs.filter(trained_models=other.model_id).first()
        if job and (motion := [own for own in job.uploads_to_learn() if own.kind == Upload.Kind.MOTION]):
            people.setdefault(other.patient_id, motion)
        if len(people) == _MAX_PEOPLE:
            break
    return list(people.values())
