"""Deletes raw signal once it is older than its prescription allows. Models, results and labels stay."""

from datetime import datetime, timedelta

from django.db import transaction
from django.utils import timezone

from situa._jobs import Status
from situa.gestures.models import Recognition
from situa.ownership._leftovers import note_leftovers, sweep
from situa.review.models import Alignment, Approval, LoggerFile, Review
from situa.scenarios.models import Prescription
from situa.training.models import TrainingJob, Upload
from situa.trials.models import Trial

_UNFINISHED = (Status.QUEUED, Status.RUNNING)


def delete_old_signal() -> None:
    for own in list(Prescription.objects.exclude(keep_raw_days=None)):
        before = timezone.now() - timedelta(days=own.keep_raw_days or 0)
        for delete in (_recordings, _reviewed_signal, _remembered_movement):
            delete(own, before)
    sweep()


def _recordings(prescription: Prescription, before: datetime) -> None:
    """A file that came along with a move is as old as when it was first sent. Training that needs it finishes first."""
    old = Upload.objects.filter(job__prescription=prescription, job__created_at__lt=before).exclude(file="")
    if not (names := list(old.values_list("file", flat=True))):
        return
    patient = prescription.patient_id
    with transaction.atomic():
        list(Prescription.objects.filter(patient=patient).select_for_update().order_by("pk"))
        if TrainingJob.objects.filter(prescription__patient=patient, status__in=_UNFINISHED).exists():
            return
        note_leftovers(names)
        Upload.objects.filter(job__prescription__patient=patient, file__in=names).update(file="")
        Trial.objects.filter(patient=patient).delete()  # their mistakes hold pieces of the recordings


def _reviewed_signal(prescription: Prescription, before: datetime) -> None:
    """The aligned and the approved signal are made of the loggers' files, and go with the first of them."""
    old = LoggerFile.objects.filter(review__session__prescription=prescription, created_at__lt=before)
    approved = Approval.objects.filter(review__session__prescription=prescription, created_at__lt=before)
    for pk in {*old.values_list("review", flat=True), *approved.values_list("review", flat=True)}:
        with transaction.atomic():
            review = Review.objects.select_for_update().get(pk=pk)
            files, approvals = old.filter(review=review), review.approvals.all()
            if approvals.filter(status__in=_UNFINISHED).exists():
                continue
            note_leftovers(name for rows in (files, approvals) for name in rows.values_list("file", flat=True))
            approvals.delete()
            for own in files:
                note_leftovers(folders=(own.folder for own in Alignment.objects.filter(review=review)))
                review.remove_file(own)


def _remembered_movement(prescription: Prescription, before: datetime) -> None:
    """A stream remembers its last seconds, and a recognised gesture its samples, so that it can be corrected."""
    for stream in prescription.streams.exclude(state={}).only("last_seq", "prescription"):
        if stream.results.filter(seq=stream.last_seq, received_at__lt=before).exists():
            prescription.streams.filter(pk=stream.pk, last_seq=stream.last_seq).update(state={})
    gestures = Recognition.objects.filter(owner=prescription.patient_id)
    if (old := gestures.filter(created_at__lt=min(before, prescription.ended_at or before))).exists():
        old.delete()
