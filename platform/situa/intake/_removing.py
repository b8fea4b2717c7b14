"""Takes an uploaded recording back, with all that was made of it."""

from datetime import datetime

from django.db import transaction
from django.db.models import Max, Min

from situa._jobs import Status
from situa.accounts.models import User
from situa.alerts._raising import raise_alert
from situa.alerts.models import _SAME_FALL, Answer, Kind, Outcome
from situa.goals._progress import rules_of
from situa.intake.models import RecordingJob
from situa.monitoring.models import Result, Stream
from situa.scenarios.models import Prescription
from situa.totals._clock import REACH
from situa.totals._counting import count_again, take_turn


@transaction.atomic
def remove_recording(job: RecordingJob) -> bool:
    """False, and nothing is changed, while it is being classified."""
    prescription = job.prescription
    Prescription.objects.select_for_update(no_key=True).values("pk").get(pk=prescription.pk)
    if not (current := prescription.recording_jobs.filter(pk=job.pk).first()):  # it was removed twice at once
        return True
    # Jobs with the same samples name one stream. It belongs to the first that did not fail.
    same = prescription.recording_jobs.filter(stream=current.stream).order_by("pk")
    jobs = list(same) if current.stream else [current]
    if any(own.status in (Status.QUEUED, Status.RUNNING) for own in jobs):
        return False
    owns = current == next((own for own in jobs if own.status == Status.DONE), jobs[0])
    if owns and (stream := prescription.streams.filter(name=current.stream).first()):
        _remove_stream(stream, take_turn(prescription.patient_id))
    # A copy that stayed would answer "uploaded before" for results that are gone.
    for own in jobs if owns else [current]:
        own.delete_files()
        own.delete()
    return True


def alert_again(job: RecordingJob) -> None:
    """An alert that a removal withdrew stands in the way of a new one for the same fall."""
    latest = job.prescription.latest()
    for result in job.prescription.results.filter(stream__name=job.stream, falls__isnull=False):
        for at in result.fall_times if rules_of(latest).fall else ():
            near = list(latest.patient.alerts.falls_near(at).order_by("pk"))
            if near and all(own.outcome == Outcome.WITHDRAWN for own in near):
                raise_alert(latest, Kind.FALL, f"after {near[-1].pk}", at)


def _remove_stream(stream: Stream, patient: User) -> None:
    span = stream.results.aggregate(start=Min("start"), end=Max("end"))
    falls = [at for own in stream.results.filter(falls__isnull=False) for at in own.fall_times]
    stream.delete()
    for at in falls:
        # A call for help is the patient's own word, whatever becomes of the file.
        for alert in patient.alerts.falls_near(at).open().exclude(answer=Answer.NEEDS_HELP):
            if not _still_seen(patient, alert.happened_at):
                alert.withdraw()
    if span["start"]:
        count_again(patient, **span)


def _still_seen(patient: User, fall: datetime) -> bool:
    reach = REACH + _SAME_FALL
    near = Result.objects.filter(prescription__patient=patient, start__range=(fall - reach, fall + reach))
    return any(abs(at - fall) <= _SAME_FALL for own in near for at in own.fall_times)
