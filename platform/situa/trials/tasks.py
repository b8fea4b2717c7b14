"""The background work. Each task is safe to deliver twice: only the delivery that claims the job does anything."""

from situa._celery import app
from situa.trials._data import read_data
from situa.trials.models import Suggestion, Trial
from situa_classifiers._feature_survey import suggest_links
from situa_classifiers._trying import try_scenario
from situa_sensors.formats._text import Progress


@app.task(name="situa.trial")
def run_trial(job_id: int) -> None:
    Trial.perform(job_id, _try)


@app.task(name="situa.suggest")
def run_suggestion(job_id: int) -> None:
    Suggestion.perform(job_id, _suggest)


def _try(trial: Trial, progress: Progress) -> None:
    sessions, test, notes = read_data(trial)
    tried = try_scenario(trial.document, trial.previous.document if trial.previous else None, sessions, test, progress)
    trial.finish(tried.report | {"notes": notes}, tried.mistakes)


def _suggest(suggestion: Suggestion, progress: Progress) -> None:
    sessions, _, _ = read_data(suggestion)  # never the test files: a later trial on them must stay honest
    recordings = [recording for session in sessions for recording in session.recordings]
    suggestion.finish(suggest_links(recordings, suggestion.document, progress))
