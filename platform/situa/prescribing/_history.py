"""The models that a prescription has had."""

from datetime import datetime
from typing import NamedTuple

from django.db.models import Min

from situa.scenarios.models import Prescription
from situa.training.models import TrainedModel, Upload


class PastModel(NamedTuple):
    job: int
    created_at: datetime
    accuracy: float | None
    activities: list[str]
    files: list[str]  # those that this training added
    in_use: bool


def models_of(prescription: Prescription) -> list[PastModel]:
    """One for each training, newest first. Those that corrections made are not listed: some are private."""
    models = TrainedModel.objects.filter(job__prescription=prescription)
    as_trained = models.values("job").annotate(first=Min("pk")).values("first")
    in_use = prescription.model.job_id if prescription.model else None
    uploads = list(Upload.objects.filter(job__prescription=prescription).order_by("pk").values_list("job", "name"))
    return [
        PastModel(
            own.job_id,
            own.created_at,
            own.report["accuracy"],
            own.activities,
            [name for job, name in uploads if job == own.job_id],
            own.job_id == in_use,
        )
        for own in models.filter(pk__in=as_trained).defer("document_json").order_by("-job")
    ]
