"""Recordings that were made for another version of a scenario."""

from collections.abc import Sequence

from situa.training.models import TrainingJob, Upload
from situa_classifiers import Scenario
from situa_classifiers._labels import labelled
from situa_sensors import InputError, Recording
from situa_sensors._names import matcher, name_key
from situa_sensors._recording import labelled_bouts, worn_as


def as_recorded(recording: Recording, then: Scenario) -> Recording:
    """With the sensor and label that were only implied then, so that another version cannot take them for its own."""
    named = worn_as(recording, then.sensors) if len(recording.sensors) == 1 else recording
    return labelled([named], then.activities)[0]


def fits(recording: Recording, scenario: Scenario) -> bool:
    return bool(_recorded(recording, scenario))


def lacking_new_sensors(job: TrainingJob, recordings: Sequence[Recording]) -> list[str]:
    """The activities that were recorded, but never with a sensor that has been added since."""
    scenario = job.prescription.scenario.document
    motion = (own for own in job.uploads_to_learn() if own.kind == Upload.Kind.MOTION)
    earlier = [matcher(own.recorded_for.document.sensors) for own in motion if own.recorded_for]
    added = [sensor for sensor in scenario.sensors if any(name_key(sensor) not in then for then in earlier)]
    if not added:
        return []
    pairs = {pair for recording in recordings for pair in _recorded(recording, scenario)}
    recorded = {activity for activity, _ in pairs}
    return [own for own in scenario.activities if own in recorded and any((own, new) not in pairs for new in added)]


def _recorded(recording: Recording, scenario: Scenario) -> set[tuple[str, str]]:
    """Which of the scenario's activities it holds, by which of its sensors."""
    try:
        worn = worn_as(labelled([recording], scenario.activities)[0], scenario.sensors)
    except InputError:
        return set()
    return {
        (activity, sensor)
        for sensor, signal in worn.sensors.items()
        for activity, _, _ in labelled_bouts(Recording({sensor: signal}, worn.labels))
        if activity in scenario.activities
    }
