import uuid
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from django.db import models, transaction
from django.utils import timezone

from situa._jobs import Job, Status
from situa.scenarios.models import Prescription, Scenario
from situa_classifiers._model import parse_model
from situa_sensors import InputError
from situa_sensors._errors import listing

if TYPE_CHECKING:
    from situa.corrections.models import Correction


class TrainingJob(Job):
    task = "situa.training.tasks.train"

    prescription = models.ForeignKey(Prescription, models.CASCADE, related_name="training_jobs")
    replace = models.BooleanField(default=False)  # leave out the uploads of earlier jobs
    supersede = models.BooleanField(default=False)  # leave out earlier uploads that have the names of its own
    moved = models.BooleanField(default=False)  # its uploads came along from the prescription that this one follows
    left_out = models.JSONField(default=list)  # the ids of earlier jobs that had been rolled back
    held = models.BooleanField(default=False)  # it failed only for want of deleted recordings, so its uploads count

    def __str__(self) -> str:
        return f"Training job {self.pk}"

    @classmethod
    def next_of(cls, prescription: Prescription) -> "TrainingJob":
        """Unsaved. It builds on the model in use, and so not on the jobs that were rolled back. Takes the lock."""
        model_id = Prescription.objects.select_for_update().get(pk=prescription.pk).model_id
        job = cls(prescription=prescription)
        if model_id:
            in_use = cls.objects.get(trained_models=model_id)
            later = prescription.training_jobs.filter(pk__gt=in_use.pk, status=Status.DONE)
            job.left_out = [*in_use.left_out, *later.values_list("pk", flat=True)]
        return job

    def uploads_to_learn(self) -> list["Upload"]:
        """Its own uploads and the earlier ones, oldest first. A file that was sent twice counts once."""
        return [own for own in self._uploads_in_lineage() if own.file]

    def lacks_deleted_uploads(self) -> bool:
        """Whether some that it would learn from were kept only so long."""
        return not all(own.file for own in self._uploads_in_lineage())

    def _uploads_in_lineage(self) -> list["Upload"]:
        jobs = self._lineage()
        since = jobs.filter(replace=True).aggregate(pk=models.Max("pk", default=0))["pk"]
        uploads = Upload.objects.filter(job__in=jobs.filter(pk__gte=since)).order_by("pk")
        redone_in = dict(uploads.filter(job__supersede=True).values_list("name", "job"))
        distinct: dict[tuple[str, str], Upload] = {}
        for upload in uploads:
            if upload.job_id >= redone_in.get(upload.name, 0):
                distinct.setdefault((upload.name, upload.digest if upload.file else ""), upload)
        return list(distinct.values())

    @property
    def model(self) -> "TrainedModel | None":
        """As it was trained, before any correction."""
        return self.trained_models.defer("document_json").order_by("pk").first()

    def finish(self, document_json: str, report: dict[str, Any]) -> None:
        """Store the model and put it in use, unless a later job has already finished.

        Raises InputError if it would forget something whose recordings have been deleted.
        """
        if self.lacks_deleted_uploads() and (in_use := Prescription.objects.get(pk=self.prescription_id).model):
            now = _recorded_in(report)
            if forgotten := [name for name in _recorded_in(in_use.report) if name not in now]:
                self._change(held=True)
                raise InputError(
                    f"The earlier recordings of {listing(forgotten)} have been deleted, as the prescription says. "
                    "So the model in use stays, and these files are kept. Record those again, and all are learnt."
                )
        self._store(document_json, report)

    @transaction.atomic
    def _store(self, document_json: str, report: dict[str, Any]) -> None:
        prescription = Prescription.objects.select_for_update().filter(pk=self.prescription_id).first()  # or erased
        if prescription and self._change(status=Status.DONE, progress=1):
            model = TrainedModel.objects.create(job=self, document_json=document_json, report=report)
            if prescription.model is None or prescription.model.job_id < self.pk:
                model.use(self.corrections_to_learn())

    @transaction.atomic
    def put_in_use(self) -> None:
        """Roll back, or forward again, to its model. Corrections are learnt afresh, for some keep things private."""
        prescription = Prescription.objects.select_for_update().get(pk=self.prescription_id)
        if prescription.ended_at:
            raise InputError("This prescription has ended, so its model can no longer be changed.")
        if (model := self.model) is None:
            raise InputError("That training gave no model. Choose one that has finished.")
        if not self.trained_models.filter(pk=prescription.model_id or 0).exists():
            model.use(self.corrections_to_learn())

    def corrections_to_learn(self) -> list["Correction"]:
        """Oldest first. Replacing the files leaves earlier corrections behind too."""
        afresh = self._lineage().filter(replace=True).order_by("pk").last()
        corrections = self.prescription.corrections.order_by("pk")
        return list(corrections.filter(created_at__gte=afresh.created_at) if afresh else corrections)

    def _lineage(self) -> models.QuerySet["TrainingJob"]:
        # What came along with a move may be too little to train on alone, and still counts once there is more.
        jobs = self.prescription.training_jobs.exclude(status=Status.FAILED, moved=False, held=False)
        jobs = jobs.exclude(pk__in=self.left_out)
        return jobs.filter(pk__lte=self.pk) if self.pk else jobs


def _recorded_in(report: dict[str, Any]) -> list[str]:
    activities = [name for name, own in report["activities"].items() if own["seconds"]]
    return activities + [name for name, own in report["contexts"].items() if own["observations"]]


def _upload_path(upload: "Upload", name: str) -> str:
    return f"{upload.job.prescription_id}/{uuid.uuid4().hex}"  # the sender's name for it is never a path


class Upload(models.Model):
    """Motion as it was sent, or surroundings with sound as features and access points as keyed hashes."""

    class Kind(models.TextChoices):
        MOTION = "motion"
        SURROUNDINGS = "surroundings"

    job = models.ForeignKey(TrainingJob, models.CASCADE, related_name="uploads")
    kind = models.CharField(max_length=16, choices=Kind)
    name = models.CharField(max_length=255)  # may be the label
    digest = models.CharField(max_length=64)
    # After a move, the uploads of two prescriptions share it. Empty once it is past `keep_raw_days`.
    file = models.FileField(upload_to=_upload_path)
    recorded_for = models.ForeignKey(Scenario, models.PROTECT, null=True, related_name="+")  # if it came with a move

    def __str__(self) -> str:
        return self.name


class TrainedModel(models.Model):
    """It never changes. A correction makes a new one, of the same job."""

    job = models.ForeignKey(TrainingJob, models.CASCADE, related_name="trained_models")
    document_json = models.TextField()  # a model file, without the key to its access points
    report = models.JSONField()
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"Model {self.pk}"

    @property
    def activities(self) -> list[str]:
        """Those it has learnt."""
        return list(self.report["activities"])

    def use(self, corrections: Sequence["Correction"]) -> None:
        """Put it in use, with these corrections learnt. The caller holds the prescription's lock."""
        in_use = self
        if corrections:
            model = parse_model(self.document_json)
            for own in corrections:
                model = own.taught_to(model)
            known = model._activity_model.trained if model._activity_model else []
            learnt = {name: {"seconds": 0.0, "accuracy": None} for name in known}
            report = self.report | {"activities": learnt | self.report["activities"]}
            in_use = TrainedModel.objects.create(job=self.job, document_json=model.to_json(), report=report)
        Prescription.objects.filter(pk=self.job.prescription_id).update(model=in_use)


class Population(models.Model):
    """A model of the patients who share their training. It can always be built again."""

    scenario = models.ForeignKey(Scenario, models.CASCADE, related_name="populations")
    digest = models.CharField(max_length=64)  # of the uploads that it was built from
    document_json = models.TextField()

    def __str__(self) -> str:
        return f"Population {self.pk}"
