import uuid
from functools import partial
from typing import Any, Self, TypeVar

from django.db import models, transaction
from django.db.models.signals import post_delete
from django.dispatch import receiver
from django.utils import timezone
from pydantic import ValidationError

from situa._jobs import Job, Status
from situa.accounts.models import User
from situa.scenarios.models import Scenario
from situa.workbench.models import Draft
from situa_classifiers import Scenario as Document
from situa_sensors import InputError
from situa_sensors._errors import first_problem, quote

# Of one expert on one draft. Older ones go, with the signals that they hold.
_JOBS_KEPT = 20
_OnData = TypeVar("_OnData", bound="JobOnData")


class DataSetQuerySet(models.QuerySet["DataSet"]):
    def visible_to(self, user: User) -> Self:
        """Only to whoever uploaded it: it may be of a patient whom the draft's other editors do not care for."""
        return self.filter(owner=user, draft__in=Draft.objects.visible_to(user))


class DataSet(models.Model):
    """Files that an expert uploaded to try a draft on."""

    draft = models.ForeignKey(Draft, models.CASCADE, related_name="data_sets")
    owner = models.ForeignKey(User, models.CASCADE, related_name="+")
    name = models.CharField(max_length=255)
    notes = models.JSONField(default=list)  # what was mended or missing, in words
    created_at = models.DateTimeField(default=timezone.now)

    objects = DataSetQuerySet.as_manager()

    def __str__(self) -> str:
        return self.name


def _file_path(file: "DataFile", name: str) -> str:
    return f"trials/{uuid.uuid4().hex}"  # the sender's name for it is never a path


class DataFile(models.Model):
    """Motion as it was sent, or surroundings with sound as features and access points as keyed hashes."""

    data = models.ForeignKey(DataSet, models.CASCADE, related_name="files")
    for_testing = models.BooleanField()
    is_motion = models.BooleanField()
    name = models.CharField(max_length=255)  # may be the label
    file = models.FileField(upload_to=_file_path)

    def __str__(self) -> str:
        return self.name


@receiver(post_delete, sender=DataFile)
def _delete_stored_file(instance: DataFile, **signal: Any) -> None:
    transaction.on_commit(partial(instance.file.storage.delete, str(instance.file.name)))


class JobOnDataQuerySet(models.QuerySet[_OnData]):
    def visible_to(self, user: User) -> Self:
        """To the editors of the draft who may see what it was run on."""
        seen = models.Q(patient__in=User.objects.visible_to(user)) | models.Q(data__in=DataSet.objects.visible_to(user))
        return self.filter(seen, draft__in=Draft.objects.visible_to(user))


class JobOnData(Job):
    """It runs on uploaded data or on a patient's training recordings, with the scenario as it stood when asked for."""

    draft = models.ForeignKey(Draft, models.CASCADE, related_name="%(class)ss")
    data = models.ForeignKey(DataSet, models.CASCADE, null=True, related_name="%(class)ss")
    patient = models.ForeignKey(User, models.CASCADE, null=True, related_name="+")
    started_by = models.ForeignKey(User, models.CASCADE, related_name="+")
    document_json = models.TextField()

    class Meta:
        abstract = True

    @property
    def document(self) -> Document:
        return Document.model_validate_json(self.document_json)

    @property
    def tried_on(self) -> str:
        return str(self.data or self.patient)

    @classmethod
    @transaction.atomic
    def _queued(cls, draft: Draft, source: DataSet | User, by: User, document: Document, **fields: Any) -> Self:
        fields["data" if isinstance(source, DataSet) else "patient"] = source
        job = cls._default_manager.create(
            draft=draft, started_by=by, document_json=document.model_dump_json(), **fields
        )
        own = cls._default_manager.filter(draft=draft, started_by=by)
        own.filter(pk__in=list(own.order_by("-pk").values_list("pk", flat=True)[_JOBS_KEPT:])).delete()
        return job


class Trial(JobOnData):
    task = "situa.trials.tasks.run_trial"

    revision = models.PositiveIntegerField()  # of the draft
    previous = models.ForeignKey(Scenario, models.SET_NULL, null=True, related_name="+")
    activity_accuracy = models.FloatField(null=True)
    context_accuracy = models.FloatField(null=True)
    report = models.JSONField(null=True)

    objects = JobOnDataQuerySet["Trial"].as_manager()

    def __str__(self) -> str:
        return f"Trial {self.pk}"

    @property
    def outdated(self) -> bool:
        return self.revision != self.draft.revision

    @classmethod
    def begin(cls, draft: Draft, source: DataSet | User, by: User) -> "Trial":
        """Beside the latest version, or if the draft is just that, the one before. Raises InputError."""
        previous = draft.latest_version()
        if previous and draft.is_published:
            previous = draft.versions.filter(pk__lt=previous.pk).order_by("pk").last()
        return cls._queued(draft, source, by, draft.document(), revision=draft.revision, previous=previous)

    @transaction.atomic
    def finish(self, report: dict[str, Any], mistakes: list[dict[str, Any]]) -> None:
        scores = {f"{kind}_accuracy": (report["draft"][kind] or {}).get("accuracy") for kind in ("activity", "context")}
        if self._change(status=Status.DONE, progress=1, report=report, **scores):
            rows = (Mistake(trial=self, number=number, detail=own) for number, own in enumerate(mistakes))
            Mistake.objects.bulk_create(rows, batch_size=50)


class Mistake(models.Model):
    """One window that a trial got wrong."""

    trial = models.ForeignKey(Trial, models.CASCADE, related_name="mistakes")
    number = models.PositiveIntegerField()  # as the trial's report names it
    detail = models.JSONField()

    def __str__(self) -> str:
        return f"Mistake {self.number}"


class Suggestion(JobOnData):
    task = "situa.trials.tasks.run_suggestion"

    links = models.JSONField(null=True)

    objects = JobOnDataQuerySet["Suggestion"].as_manager()

    def __str__(self) -> str:
        return f"Suggestion {self.pk}"

    @classmethod
    def begin(cls, draft: Draft, context: str, source: DataSet | User, by: User) -> "Suggestion":
        """Only the sensors, the window and the context's activities need be in order. Raises InputError."""
        sheet = draft.sheet
        row = next((row for row in sheet.contexts if row.name == context), None)
        if row is None:
            raise InputError(f"The saved draft has no context {quote(context)}. Save it, and try again.")
        if not sheet.sensors:
            raise InputError("The scenario has no sensors yet. Place at least one on the body.")
        # An activity that is alone in its context must still be told from those of the others.
        rows = [row] if len(row.activities) != 1 else sheet.contexts
        activities = list(dict.fromkeys(name for own in rows for name in own.activities))
        if len(activities) < 2:
            raise InputError(f"There is nothing to tell apart in {quote(context)} yet. Tick at least two activities.")
        fields = {"name": "Suggestion", "sensors": sheet.sensors, "contexts": {"here": {"activities": activities}}}
        try:
            document = Document.model_validate(fields | {k: v for k, v in sheet.settings.items() if k == "window_s"})
        except ValidationError as error:
            raise InputError(f"Mend the draft first: {first_problem(error)[1]}.") from None
        return cls._queued(draft, source, by, document)

    def finish(self, links: list[tuple[str, str]]) -> None:
        self._change(status=Status.DONE, progress=1, links=links)
