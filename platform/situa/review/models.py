import math
import uuid
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

from django.core.files.base import File
from django.db import models, transaction
from django.db.models.signals import post_delete
from django.dispatch import receiver
from django.utils import timezone

from situa._jobs import Job, Status
from situa.accounts.models import User
from situa.campaigns.models import Session
from situa.ownership._leftovers import delete_folder
from situa.training.models import TrainingJob, Upload
from situa_sensors import InputError
from situa_sensors._errors import listing, quote
from situa_sensors.formats._motion_csv import MAX_SENSORS
from situa_sensors.labelling._labels import ACTIVITY, CONTEXT, Label, disjoint


class Outdated(Exception):
    """The review has changed since the sender read it."""


class Review(models.Model):
    """Its labels are on the phone's clock, so they outlast any change to the files."""

    session = models.OneToOneField(Session, models.CASCADE, primary_key=True, related_name="review")
    revision = models.PositiveIntegerField(default=0)  # counts changes to the labels and to the signal under them
    edited = models.JSONField(null=True)  # rows as in Label. None while the phone's labels stand.
    taken = models.JSONField(default=list)  # the phone's labels, as they were when the files were aligned

    def __str__(self) -> str:
        return f"Review {self.pk}"

    @classmethod
    def of(cls, session: Session) -> "Review":
        return getattr(session, "review", None) or cls.objects.get_or_create(session=session)[0]

    @property
    def labels(self) -> list[Label]:
        return [Label(*row) for row in (self.taken if self.edited is None else self.edited)]

    @property
    def marks(self) -> list[Label]:
        return [
            Label(own.start.timestamp(), own.end.timestamp() if own.end else math.inf, own.kind, own.name)
            for own in self.session.marks.all()
        ]

    @property
    def phone_labels(self) -> list[Label]:
        """One that is still running has no end yet, and is left out."""
        marks = [own for own in self.marks if own.end < math.inf]
        return [own for kind in (ACTIVITY, CONTEXT) for own in disjoint(marks, kind, math.inf)]

    @property
    def names(self) -> dict[str, list[str]]:
        """What a label may be called, by kind."""
        document, used = self.session.prescription.scenario.document, [*self.phone_labels, *self.labels]
        return {
            kind: list(dict.fromkeys([*names, *(own.name for own in used if own.kind == kind)]))
            for kind, names in ((ACTIVITY, document.activities), (CONTEXT, document.contexts))
        }

    @property
    def alignment(self) -> "Alignment | None":
        return next(iter(self.alignments.all()), None)

    @property
    def approval(self) -> "Approval | None":
        """Of the review as it now stands."""
        return next((own for own in self.approvals.all() if own.revision == self.revision), None)

    def add_file(self, file: File[bytes], sensor: str, offset_s: float | None) -> None:
        if self.files.count() >= MAX_SENSORS:
            raise InputError(f"A session can have {MAX_SENSORS} files at most. Remove one first.")
        logger = LoggerFile(review=self, name=str(file.name), sensor=sensor, offset_s=offset_s)
        logger.file.save(logger.name, file, save=False)  # first, so that the database is not locked meanwhile
        self.keep_file(logger)

    @transaction.atomic
    def keep_file(self, logger: "LoggerFile") -> None:
        self._unalign()
        logger.save()

    @transaction.atomic
    def remove_file(self, logger: "LoggerFile") -> None:
        self._unalign()
        logger.delete()

    @transaction.atomic
    def align(self) -> "Alignment":
        self._unalign()
        if not self.files.exists():
            raise InputError("There is nothing to align yet. Upload the loggers' files first.")
        self.taken = self.phone_labels
        self.save()
        return self.alignments.create()

    @transaction.atomic
    def relabel(self, labels: Sequence[Label], revision: int) -> None:
        self._lock(revision)
        names, ordered = self.names, sorted(labels, key=lambda own: (own.kind, own.start))
        for own in ordered:
            if own.name not in names[own.kind]:
                raise InputError(f"There is no {own.kind} {quote(own.name)}. Choose from {listing(names[own.kind])}.")
            if own.end <= own.start:
                raise InputError(f"The label {quote(own.name)} must end after it starts.")
        for own, after in pairwise(ordered):
            if own.kind == after.kind and after.start < own.end:
                raise InputError(f"The labels {quote(own.name)} and {quote(after.name)} overlap. Shorten one.")
        self.edited, self.revision = ordered, self.revision + 1
        self.save()

    @transaction.atomic
    def approve(self, by: User, revision: int) -> "Approval":
        """Approving twice changes nothing, unless the first failed."""
        self._lock(revision)
        if not self.alignments.filter(status=Status.DONE).exists():
            raise InputError("Upload and align the loggers' files before approving.")
        self.approvals.filter(status=Status.FAILED).delete()
        return self.approvals.get_or_create(revision=revision, defaults={"approved_by": by})[0]

    def _unalign(self) -> None:
        self._lock()
        self.alignments.all().delete()
        self.revision += 1
        self.save()

    def _lock(self, revision: int | None = None) -> None:
        self.refresh_from_db(from_queryset=Review.objects.select_for_update())
        if revision not in (None, self.revision):
            raise Outdated


def _file_path(record: "LoggerFile | Approval", name: str) -> str:
    return f"{record.review.session.prescription_id}/{uuid.uuid4().hex}"  # the sender's name for it is never a path


class LoggerFile(models.Model):
    """As it was sent."""

    review = models.ForeignKey(Review, models.CASCADE, related_name="files")
    name = models.CharField(max_length=255)
    sensor = models.CharField(max_length=100, blank=True)  # blank if the file names its own
    offset_s = models.FloatField(null=True)  # added to its clock, in place of finding the shake
    file = models.FileField(upload_to=_file_path)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        return self.name


class Alignment(Job):
    """A review has one at most."""

    task = "situa.review.tasks.run_alignment"

    review = models.ForeignKey(Review, models.CASCADE, related_name="alignments")
    key = models.UUIDField(default=uuid.uuid4)
    sensors = models.JSONField(default=list)  # each one's name, start, end and whether gravity was removed
    report = models.JSONField(default=list)  # for each file, what was done to its clock, and warnings

    def __str__(self) -> str:
        return f"Alignment {self.pk}"

    @property
    def folder(self) -> str:
        """In the storage."""
        return f"review/{self.key.hex}"

    def finish(self, sensors: list[dict[str, Any]], report: list[dict[str, Any]]) -> None:
        self._change(status=Status.DONE, progress=1, sensors=sensors, report=report)
        if not Alignment.objects.filter(pk=self.pk).exists():
            delete_folder(self.folder)


class Approval(Job):
    """It writes the labelled motion, and hands that to training."""

    task = "situa.review.tasks.run_approval"

    review = models.ForeignKey(Review, models.CASCADE, related_name="approvals")
    revision = models.PositiveIntegerField()
    approved_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    file = models.FileField(upload_to=_file_path)
    training = models.ForeignKey(TrainingJob, models.SET_NULL, null=True, related_name="+")

    def __str__(self) -> str:
        return f"Approval {self.pk}"

    @transaction.atomic
    def finish(self) -> bool:
        """It takes the place of earlier ones, so that labels since corrected are not learnt again."""
        if not self._change(status=Status.DONE, progress=1, file=self.file.name, training=self.training):
            _delete_file(self)
            TrainingJob.objects.filter(pk=self.training_id or 0).update(status=Status.FAILED, error="It was replaced.")
            return False
        earlier = self.review.approvals.filter(pk__lt=self.pk)
        if self.training:
            for upload in Upload.objects.filter(job__in=earlier.values("training")):
                upload.delete()
                if not Upload.objects.filter(file=upload.file.name).exists():
                    _delete_file(upload)
        earlier.delete()
        return True


@receiver(post_delete, sender=LoggerFile)
@receiver(post_delete, sender=Approval)
def _delete_file(instance: LoggerFile | Approval | Upload, **signal: Any) -> None:
    if instance.file:
        transaction.on_commit(partial(instance.file.storage.delete, str(instance.file.name)))


@receiver(post_delete, sender=Alignment)
def _delete_folder(instance: Alignment, **signal: Any) -> None:
    transaction.on_commit(partial(delete_folder, instance.folder))
