"""What one window gave, why, and how to put it right."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from situa_classifiers._model import Model, require_activities
from situa_classifiers._scenario import UNKNOWN
from situa_classifiers.activity._arrays import HALF, SINGLE
from situa_classifiers.activity._explanation import Explanation, explanation
from situa_classifiers.activity._stretch import main_movement
from situa_classifiers.events._detector import Events
from situa_sensors import InputError, Surroundings
from situa_sensors._names import spoken
from situa_sensors._recording import Floats


class Vote(NamedTuple):
    """A committee member's latest opinion."""

    member: str
    context: str  # `unknown` for a place that it was never trained on
    share: float
    age_s: int


@dataclass(frozen=True)
class Result:
    start: float | None  # seconds; None for an observation that has no time
    end: float | None
    context: str
    activity: str | None  # None for surroundings alone
    confidence: float  # in the activity, or with surroundings alone in the context
    sensors: tuple[str, ...]
    runner_up: str | None = None  # for `unknown`, the activity that came nearest
    events: Events = field(default_factory=Events)
    context_confidence: float = 0.0
    votes: tuple[Vote, ...] = ()  # of the members that do not abstain
    _row: Floats | None = field(default=None, compare=False, repr=False)  # the features that were weighed
    repetitions: int | None = None  # newly counted with this window; None where nothing is being counted
    tempo_per_min: float | None = None
    likeness: float | None = None  # of the latest repetitions to their templates, from 0 to 1


def explain(model: Model, result: Result) -> Explanation:
    """Why a result of this model is what it is."""
    if result._row is not None:
        _rows(model, [result])
        if by_shape := _by_shape(model, result, result._row):
            return Explanation(by_shape, result.runner_up)
    return explanation(model._activity_model, result._row, result.context, result.activity, result.runner_up)


def _by_shape(model: Model, result: Result, row: Floats) -> str | None:
    """What to say if templates, and not features, gave the answer."""
    if result.likeness is not None:
        rival = f" better than those of {spoken(result.runner_up)}" if result.runner_up else ""
        return (
            f"The movement matches the templates of {spoken(result.activity or '')}{rival}, with a likeness of "
            f"{result.likeness:.0%}. Repetitions counted with this window: {result.repetitions}."
        )
    counted = model._templates and model._templates.activities.get(result.runner_up or "")
    if result.activity == UNKNOWN and counted and result.context in model.scenario.template_contexts:
        if counted.sensor not in result.sensors or require_activities(model).profile.gravity_differs(row):
            return None
        return f"Unknown: no repetition matched a template. The nearest activity is {spoken(result.runner_up or '')}."
    return None


def correct(model: Model, results: Iterable[Result], activity: str) -> Model:
    """A new model, which has learnt that the windows behind these results were `activity`. Nothing is trained again."""
    return corrected(model, _rows(model, results), activity)


def corrected(model: Model, rows: Floats, activity: str) -> Model:
    activities = require_activities(model)
    label = model.scenario.activities.index(model.scenario.activity_named(activity))
    if not len(rows):
        raise InputError("None of those windows has any motion to learn from. Choose another stretch.")
    if 2 * (alike := main_movement(activities.frame.features, rows)).sum() <= len(rows):
        raise InputError(
            "That stretch holds several different movements. Choose a shorter one, of that activity alone."
        )
    rows = rows[alike]
    return replace(model, _activity_model=activities.corrected(rows, np.full(len(rows), label)))


def correct_context(model: Model, surroundings: Iterable[Surroundings], context: str) -> Model:
    """A new model, whose committee has learnt that these surroundings belong to `context`."""
    place = list(model.scenario.contexts).index(model.scenario.context_named(context))
    key = model._access_point_key
    observations = [seen.hashed(key) if key else seen for seen in surroundings]
    return replace(model, _committee=model._committee.corrected(observations, place))


def _rows(model: Model, results: Iterable[Result]) -> Floats:
    rows = [result._row for result in results if result._row is not None]
    if any(len(row) != len(require_activities(model).frame.features.names) for row in rows):
        raise InputError("That result came from a model with other sensors or features. Classify again with this one.")
    return np.array(rows)


def features_bytes(model: Model, result: Result) -> bytes:
    """What a store keeps of a window, so that it can be explained or corrected later."""
    return b"" if result._row is None else result._row.astype(_kept_type(model)).tobytes()


def kept_rows(model: Model, kept: bytes) -> Floats:
    """The rows that `features_bytes` gave, which may have been joined."""
    columns = len(require_activities(model).frame.features.names)
    return np.frombuffer(kept, _kept_type(model)).reshape(-1, columns).astype(np.float64)


def _kept_type(model: Model) -> str:
    """Three digits are enough for the built-in features, but a plug-in's may have any size."""
    features = model._activity_model.frame.features if model._activity_model else None
    return SINGLE if features and len(features.names) > features.built_in else HALF
