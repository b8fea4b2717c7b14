"""The training task."""

from situa._celery import app
from situa.training._population import first_jobs, prior_for
from situa.training._uploads import read_uploads
from situa.training.models import TrainingJob
from situa_classifiers._training import train_with_key
from situa_sensors.formats._text import Progress


@app.task(name="situa.train")
def train(job_id: int) -> None:
    """Safe to deliver twice: only the delivery that claims the job does anything."""
    job = TrainingJob.perform(job_id, _train)
    for other in first_jobs(job.prescription.scenario) if job and job.uploads.exists() else ():
        train(other.pk)


def _train(job: TrainingJob, progress: Progress) -> None:
    prior = prior_for(job.prescription, lambda share: progress(0.0))
    scenario = job.prescription.scenario.document
    training = train_with_key(*read_uploads(job), scenario, None, prior=prior.model, progress=progress)
    job.finish(training.model.to_json(), training.report | {"prior_people": prior.people})
