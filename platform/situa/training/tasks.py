"""The training task."""

from situa._celery import app
from situa.training._population import first_jobs, prior_for
from situa.training._reuse import lacking_new_sensors
from situa.training._uploads import read_uploads
from situa.training.models import TrainingJob
from situa.webhooks._announcing import await_training
from situa_classifiers._training import train_with_key
from situa_sensors import InputError
from situa_sensors.formats._text import Progress

_NOTHING_FITS = "No earlier recording has this version's sensors and activities. The patient needs to record them."


@app.task(name="situa.train")
def train(job_id: int) -> None:
    """Safe to deliver twice: only the delivery that claims the job does anything."""
    await_training(job_id)
    job = TrainingJob.perform(job_id, _train)
    for other in first_jobs(job.prescription.scenario) if job and job.uploads.exists() else ():
        train(other.pk)


def _train(job: TrainingJob, progress: Progress) -> None:
    prior = prior_for(job.prescription, lambda share: progress(0.0))
    scenario = job.prescription.scenario.document
    recordings, surroundings = read_uploads(job)
    try:
        training = train_with_key(recordings, surroundings, scenario, None, prior=prior.model, progress=progress)
    except InputError:
        if job.moved and not recordings and scenario.activities:
            raise InputError(_NOTHING_FITS) from None
        raise
    added = {"prior_people": prior.people, "record_again": lacking_new_sensors(job, recordings)}
    job.finish(training.model.to_json(), training.report | added)
