"""What changes in a record when it comes to another server."""

from collections.abc import Mapping

from django.db import models
from django.utils import timezone

from situa._jobs import Job, Status
from situa.alerts.models import Alert, Checked
from situa.gestures.models import Library, Recognition, Template
from situa.monitoring.models import Result
from situa.ownership._holdings import Table
from situa.review.models import Alignment, Approval
from situa.scenarios.models import Prescription, Scenario
from situa.training.models import TrainingJob


def settle(record: models.Model, ids: Mapping[Table, dict[int, int]], patient_id: int, nobody_id: int) -> None:
    """Renumbers the ids that are not keys, and drops what was meant for the other server.

    `ids` leads from the archive's to this server's. `nobody_id` is the author of what had none.
    """
    match record:
        case Scenario() if record.author_id in (None, patient_id):
            record.author_id = nobody_id
        case Prescription():
            record.shared_at = None
        case TrainingJob():
            record.left_out = list(filter(None, map(ids[TrainingJob].get, record.left_out)))
        case Library():
            record.keeper_id = None
        case Alignment():  # the aligned signal is made again from the loggers' files
            record.key = Alignment().key
            if record.status != Status.FAILED:
                record.status, record.progress, record.sensors = Status.QUEUED, 0, []
            record.report = []
        case Approval() if record.status != Status.DONE:
            record.status, record.error = Status.FAILED, record.error or "It was not finished. Approve it again."
        case Recognition():
            new = ids[Template]
            record.neighbours = [own | {"template": new.get(own["template"], 0)} for own in record.neighbours]
            record.earned = {new[int(pk)]: own for pk, own in record.earned.items() if int(pk) in new}
        case Alert():
            record.repeat_at = None
            if (earlier := record.cause.removeprefix("after ")) != record.cause:
                record.cause = f"after {ids[Alert][int(earlier)]}"
        case Checked():
            record.result_id = ids[Result].get(record.result_id, 0)
    if isinstance(record, Job) and record.status in (Status.QUEUED, Status.RUNNING):
        record.status, record.attempts, record.updated_at = Status.RUNNING, 0, timezone.now()  # so that none starts
