"""A scenario trained for a person, and the JSON file that holds it."""

import json
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, ValidationError

from situa_classifiers._document import ONLY_IF_USED, Document
from situa_classifiers._plugins import MissingPlugIn
from situa_classifiers._scenario import Scenario
from situa_classifiers.activity._activity_model import ActivityModel, StoredActivityModel
from situa_classifiers.context._committee import Committee, StoredSeat
from situa_classifiers.counting._shapes import POINTS
from situa_classifiers.counting._templates import TemplateModel, Templates
from situa_classifiers.policy._policy import Plan
from situa_sensors._errors import InputError, first_problem
from situa_sensors._json_size import refuse_crowded
from situa_sensors.formats._text import Source, read_text, source_name

_FORMAT, _VERSION = "situa-model", 1
_MAX_MODEL_BYTES = 64 * 2**20
_MAX_MODEL_VALUES = 4_000_000  # the scans of 100 contexts come to 1.5 million, and large arrays are packed as text


class _StoredModel(Document):
    format: Literal["situa-model"] = "situa-model"
    format_version: Literal[1] = 1
    scenario: Scenario
    access_point_key: Annotated[str, Field(pattern="^[0-9a-f]{64}$")] | None
    committee: dict[str, StoredSeat]
    activity_model: StoredActivityModel | None
    plan: Plan
    templates: Annotated[dict[str, Templates], ONLY_IF_USED] = {}  # by activity


@dataclass(frozen=True, eq=False)
class Model:
    """Made by `train` or `read_model`, and used through a `Monitor`."""

    scenario: Scenario
    _committee: Committee
    _activity_model: ActivityModel | None
    # None when whoever trained it keeps the key, and hashes access points before the model sees them.
    _access_point_key: bytes | None
    _plan: Plan
    _templates: TemplateModel | None = None

    def to_json(self) -> str:
        return _StoredModel(
            scenario=self.scenario,
            access_point_key=self._access_point_key.hex() if self._access_point_key else None,
            committee=self._committee.stored(),
            activity_model=self._activity_model.stored() if self._activity_model else None,
            plan=self._plan,
            templates=self._templates.activities if self._templates else {},
        ).model_dump_json()

    def save(self, path: str | os.PathLike[str]) -> None:
        write_privately(Path(path), self.to_json())


def prepared(model: Model) -> Model:
    """The model, with its tables worked out now and not at its first window."""
    if activities := model._activity_model:
        row = np.zeros(len(activities.frame.features.names))
        for classifier in (activities.shared, *activities.own.values()):
            classifier.scores(row, np.zeros(1, np.int64))
    for own in model._templates.sensors.values() if model._templates else ():
        own.likeness.warped(np.zeros((POINTS, 3)))
    return model


def require_activities(model: Model) -> ActivityModel:
    if model._activity_model is None:
        raise InputError(
            "This model was trained without motion, so it knows no activities. Train it with motion files."
        )
    return model._activity_model


def read_model(source: Source) -> Model:
    """Read a model file, given as a path or an open binary file. Raises InputError if it is not a whole, valid one."""
    return parse_model(read_text(source, [], max_bytes=_MAX_MODEL_BYTES), source_name(source))


def parse_model(text: str, name: str = "model") -> Model:
    refuse_crowded(text, _MAX_MODEL_VALUES, name)
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict) or fields.get("format") != _FORMAT:
        raise InputError(f"{name}: is not a Situa model, or is cut short. Make one with `situa train --out`.")
    if isinstance(version := fields.get("format_version"), int) and version > _VERSION:
        raise InputError(f"{name}: has format version {version}, from a newer Situa. Upgrade to read it.")
    try:
        stored = _StoredModel.model_validate(fields)
        if not all(need.sensors.keys() <= set(stored.scenario.sensors) for need in stored.plan.needs.values()):
            raise ValueError("its policy has a sensor that its scenario lacks")
        return Model(
            stored.scenario,
            Committee.restore(stored.committee, len(stored.scenario.contexts)),
            ActivityModel.restore(stored.activity_model, stored.scenario) if stored.activity_model else None,
            bytes.fromhex(stored.access_point_key) if stored.access_point_key else None,
            stored.plan,
            TemplateModel(stored.scenario, stored.templates) if stored.templates else None,
        )
    except MissingPlugIn as error:
        raise InputError(f"{name}: {error}") from None
    except ValueError as error:
        problem = ": ".join(first_problem(error)) if isinstance(error, ValidationError) else error
        raise InputError(f"{name}: the model is damaged ({problem}). Restore it, or train it again.") from None


def write_privately(path: Path, text: str) -> None:
    """Write a file that only its owner can read, whole or not at all."""
    try:
        if path.exists() and not path.is_file() and not path.is_dir():  # a device or a pipe must not be replaced
            path.write_text(text, encoding="utf-8")
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, "draft")
            draft.touch(0o600)
            draft.write_text(text, encoding="utf-8")
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Choose another place.") from None
