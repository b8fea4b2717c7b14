"""Prescribing, and moving a prescription to another version."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from django.db import transaction

from situa._queue import enqueue
from situa.accounts.models import User
from situa.corrections.models import Correction
from situa.goals.models import Adjustment
from situa.scenarios.models import Prescription, Scenario
from situa.training._population import start_from_population
from situa.training.models import TrainingJob, Upload
from situa_classifiers import Scenario as Document
from situa_classifiers.features._feature_set import FeatureSet
from situa_sensors import InputError
from situa_sensors._names import matcher, name_key


class Outcome(NamedTuple):
    prescription: Prescription
    change: Literal["prescribed", "moved", "unchanged"]


@transaction.atomic
def prescribe(
    scenario: Scenario, patients: Iterable[User], by: User, keep_raw_days: int | None = None
) -> list[Outcome]:
    """Whoever is on another version is moved. Doing it again changes nothing. With no days, each keeps their own."""
    outcomes = []
    for patient in User.objects.select_for_update().filter(pk__in=[own.pk for own in patients]).order_by("pk"):
        present = patient.prescriptions.active().filter(scenario__in=scenario.versions()).order_by("pk")
        if same := present.filter(scenario=scenario).last():
            outcomes.append(Outcome(same, "unchanged"))
        elif other := present.last():
            outcomes.append(Outcome(move(other, scenario, by), "moved"))
        else:
            new = Prescription.objects.create(patient=patient, scenario=scenario, prescribed_by=by)
            outcomes.append(Outcome(new, "prescribed"))
        if keep_raw_days:
            outcomes[-1].prescription.keep_raw_for(keep_raw_days)
    start_from_population(scenario)
    return outcomes


@transaction.atomic
def move(prescription: Prescription, scenario: Scenario, by: User) -> Prescription:
    """End it, and return one that follows it and trains on its recordings. Doing it again changes nothing.

    An agreement to share training was given for the old version, and stays there.
    """
    User.objects.select_for_update().get(pk=prescription.patient_id)
    old = Prescription.objects.select_for_update().get(pk=prescription.pk)
    if (latest := old.latest()).scenario == scenario and not latest.ended_at:
        return latest
    if old.ended_at:
        raise InputError("That prescription has already ended or been moved. Look at the patient's present ones.")
    if old.patient.prescriptions.active().filter(scenario=scenario).exists():
        raise InputError(f"{old.patient} already has {scenario}. End one of the two prescriptions instead.")
    learnt = TrainingJob.next_of(old)
    Prescription.objects.filter(pk=old.pk).end()
    new = Prescription.objects.create(
        patient=old.patient, scenario=scenario, prescribed_by=by, follows=old, keep_raw_days=old.keep_raw_days
    )
    Adjustment.carry_over(old, new)
    _bring_corrections(learnt.corrections_to_learn(), old.scenario.document, new)
    if uploads := learnt.uploads_to_learn():
        job = TrainingJob.objects.create(prescription=new, moved=True)
        for upload in uploads:
            upload.pk, upload.job, upload.recorded_for_id = None, job, upload.recorded_for_id or old.scenario_id
        Upload.objects.bulk_create(uploads)
        enqueue(job)
    else:
        start_from_population(scenario)
    return new


def _bring_corrections(corrections: list[Correction], then: Document, new: Prescription) -> None:
    """Copies the part of each that still means something. They hold features, not samples, so those must match."""
    now = new.scenario.document
    activities = matcher(now.activities) if corrections and _same_features(then, now) else {}
    contexts = matcher(now.contexts)
    for own in corrections:
        own.activity, own.context = activities.get(name_key(own.activity), ""), contexts.get(name_key(own.context), "")
        own.features = bytes(own.features) if own.activity else b""
        own.surroundings = own.surroundings if own.context else []
        own.pk, own.prescription = None, new
    Correction.objects.bulk_create(own for own in corrections if own.activity or own.surroundings)


def _same_features(then: Document, now: Document) -> bool:
    try:
        return then.window_s == now.window_s and FeatureSet(then).names == FeatureSet(now).names
    except InputError:  # a plug-in is gone
        return False
