"""Checks an archive's values, so that nothing is stored that a page or a chore would later trip over."""

import base64
from datetime import datetime, timedelta
from typing import Any, cast

from django.db import models
from pydantic import BaseModel, TypeAdapter

from situa.alerts.models import Alert
from situa.corrections.models import Correction
from situa.gestures.models import Recognition, Template
from situa.goals._fitting import read_rules
from situa.goals.models import Adjustment
from situa.monitoring.models import Heard, Result, Stream
from situa.phone.models import Consent
from situa.privacy.models import Choices
from situa.review.models import Review
from situa.scenarios.models import Scenario
from situa.training.models import TrainedModel, TrainingJob
from situa_classifiers._model import parse_model
from situa_classifiers.totals._settings import Goal
from situa_client._messages import ResultMessage
from situa_sensors import Surroundings

_LONGEST_RESULT = timedelta(days=1)  # counting it takes a step for each quarter of an hour


class _Learnt(BaseModel):
    seconds: float


class _Visited(BaseModel):
    observations: int


class _Report(BaseModel):
    activities: dict[str, _Learnt]
    contexts: dict[str, _Visited]
    accuracy: float | None
    warnings: list[str] = []
    record_again: list[str] = []


class _Neighbour(BaseModel):
    template: int
    label: str
    distance: float


_Labels = list[tuple[float, float, str, str]]
_SHAPES: dict[tuple[type, str], TypeAdapter[Any]] = {
    (table, name): TypeAdapter(cast(Any, shape))
    for table, name, shape in (
        (TrainingJob, "left_out", list[int]),
        (TrainedModel, "report", _Report),
        (Correction, "surroundings", list[Surroundings]),
        (Stream, "state", dict),
        (Result, "falls", list[float]),
        (Result, "votes", list[tuple[str, str | None, float, float | None]]),
        (Result, "devices", ResultMessage.model_fields["devices"].annotation),
        (Heard, "surroundings", list[Surroundings]),
        (Adjustment, "goals", list[Goal]),
        (Choices, "contexts", list[str]),
        (Choices, "activities", list[str]),
        (Consent, "collected", list[str]),
        (Review, "edited", _Labels),
        (Review, "taken", _Labels),
        (Recognition, "neighbours", list[_Neighbour]),
        (Recognition, "earned", dict[int, float]),
        (Alert, "facts", dict),
    )
}


def value_of(field: "models.Field[Any, Any]", given: Any) -> Any:
    """For any column but a key or a file. Raises if it does not fit."""
    if given is None:
        if not field.null:
            raise ValueError
        return None
    if isinstance(field, models.JSONField):
        if shape := _SHAPES.get((field.model, field.name)):
            shape.validate_python(given)
        return given
    if isinstance(field, models.BinaryField):
        return base64.b64decode(given, validate=True)
    if isinstance(given, list | dict):
        raise TypeError
    value = field.to_python(given)
    if isinstance(value, datetime) and value.utcoffset() != timedelta(0):
        raise ValueError
    if field.choices and value:
        field.validate(value, None)
    field.run_validators(value)
    return value


def check_record(record: models.Model) -> None:
    """Uses it as Situa will. Raises whatever that raises."""
    match record:
        case Scenario():
            record.name = record.document.name
        case TrainedModel():
            parse_model(record.document_json)
        case Result():
            lengths = record.end - record.start, *(abs(own - record.start) for own in record.fall_times)
            if not timedelta(0) <= min(lengths) <= max(lengths) <= _LONGEST_RESULT:
                raise ValueError
        case Adjustment():
            read_rules(record.alerts, record.prescription.scenario.document.alerts)
        case Template() | Recognition():
            if not record.seconds:
                raise ValueError
        case Alert():
            if not record.detail:
                raise ValueError
