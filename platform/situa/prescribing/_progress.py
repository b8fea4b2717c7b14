"""What a patient has still to record."""

from typing import NamedTuple

from situa._jobs import Status
from situa.scenarios.models import Prescription
from situa_classifiers import Scenario
from situa_sensors._names import matcher, name_key


class ToTrain(NamedTuple):
    activities: list[str]
    contexts: list[str]

    def __bool__(self) -> bool:
        return bool(self.activities or self.contexts)


def to_train(prescription: Prescription) -> ToTrain:
    """After `in_full()` it needs no query, unless the prescription was moved and has no model yet."""
    scenario = prescription.scenario.document
    if prescription.model:
        report = prescription.model.report
        again = report.get("record_again", ())
        activities = [name for name, own in report["activities"].items() if own["seconds"] and name not in again]
        return _besides(scenario, activities, [name for name, own in report["contexts"].items() if own["observations"]])
    if prescription.follows and is_training(prescription):
        return _expected(prescription.follows, scenario)
    return _besides(scenario, [], [])


def is_training(prescription: Prescription) -> bool:
    return prescription.training_jobs.filter(status__in=(Status.QUEUED, Status.RUNNING)).exists()


def _expected(earlier: Prescription, scenario: Scenario) -> ToTrain:
    """What will be left once the earlier prescription's recordings have been learnt."""
    then, left = earlier.scenario.document, to_train(earlier)
    same_sensors = matcher(scenario.sensors).keys() <= matcher(then.sensors).keys()
    activities = [name for name in then.activities if same_sensors and name not in left.activities]
    contexts = [name for name in then.contexts if len(then.contexts) > 1 and name not in left.contexts]
    return _besides(scenario, activities, contexts)


def _besides(scenario: Scenario, activities: list[str], contexts: list[str]) -> ToTrain:
    done, visited = matcher(activities), matcher(contexts)
    places = scenario.contexts if len(scenario.contexts) > 1 else ()  # one alone needs no telling apart
    return ToTrain(
        [name for name in scenario.activities if name_key(name) not in done],
        [name for name in places if name_key(name) not in visited],
    )
