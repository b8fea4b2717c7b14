"""The templates that a model keeps, how they are stored, and how unlike them a movement is."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from situa_classifiers._document import Document
from situa_classifiers._scenario import Scenario
from situa_classifiers.activity._arrays import HALF, as_text, packed, unpacked
from situa_classifiers.counting._shapes import BAND, MOVING_G, POINTS
from situa_classifiers.events._ticks import TICK_HZ
from situa_classifiers.warping._bank import TemplateBank
from situa_sensors._recording import Floats

# Per activity. More add time to every window, and a person has few ways of doing one exercise.
MAX_TEMPLATES = 24
# A brisk stride, and a slow stretch with a hold. The longest also bounds what a monitor remembers.
SHORTEST_S, LONGEST_S = 0.3, 15.0
# A movement matches if its unlikeness is under this. The same movement has 0, and an unrelated one about 1.
MATCHES = 0.35
# A repetition may take from this share of a template's time to this many times as long.
_QUICKEST, _SLOWEST = 0.6, 1.7
# The lengths that are tried are this factor apart. Warping absorbs the rest.
_LENGTH_STEP = 1.1
# A sensor sits a little differently each day, so posture counts for this much beside shape.
_POSTURE_WEIGHT = 0.1


class Templates(Document):
    """One activity's, as they are stored."""

    sensor: str  # the one that moves most
    repeats: bool  # False: they are single gestures
    seconds: Annotated[
        tuple[Annotated[float, Field(ge=SHORTEST_S, le=LONGEST_S)], ...], Field(min_length=1, max_length=MAX_TEMPLATES)
    ]
    shapes: str

    @classmethod
    def of(cls, sensor: str, shapes: Floats, seconds: Floats, *, repeats: bool) -> Self:
        return cls(
            sensor=sensor, repeats=repeats, seconds=seconds.round(2).tolist(), shapes=as_text(packed(shapes, HALF))
        )

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if np.isnan(self.shapes_g()).any():
            raise ValueError("its templates are damaged")
        return self

    def shapes_g(self) -> Floats:
        return unpacked(self.shapes, HALF, (len(self.seconds), POINTS, 3), "templates")

    @property
    def longest_s(self) -> float:
        """Of a repetition that can still match."""
        return _SLOWEST * max(self.seconds)


class Likeness:
    """Compares shapes with templates. Unlikeness is the squared distance, as a share of both movements' energy."""

    def __init__(self, templates: Floats) -> None:
        self._postures, self._centred, self._energies = _parts(templates)
        self._bank = TemplateBank(list(self._centred), band=BAND)

    def unwarped(self, shapes: Floats) -> Floats:
        """(…, templates), for many at once. It is never under `warped`."""
        postures, centred, energies = _parts(shapes)
        products = centred.reshape(*energies.shape, -1) @ self._centred.reshape(len(self._centred), -1).T
        return self._unlikeness(energies[..., None] + self._energies - 2 * products, postures, energies)

    def warped(self, shape: Floats) -> Floats:
        """(templates,), by DTW."""
        posture, centred, energy = _parts(shape)
        return self._unlikeness(np.square(self._bank.distances(centred), dtype=np.float64), posture, energy)

    def _unlikeness(self, squared: Floats, postures: Floats, energies: Floats) -> Floats:
        turned = POINTS * np.square(postures[..., None, :] - self._postures).sum(axis=-1)
        unlikeness = (squared + _POSTURE_WEIGHT * turned) / (energies[..., None] + self._energies + 1e-9)
        return np.where(energies[..., None] >= POINTS * (MOVING_G / 2) ** 2, unlikeness, np.inf)  # also for NaN


class SensorTemplates:
    """Those of all the activities that one sensor counts."""

    def __init__(self, activities: Mapping[str, Templates]) -> None:
        self.activities = list(activities)
        self.firsts = np.cumsum([0, *(len(own.seconds) for own in activities.values())])[:-1]
        self.likeness = Likeness(np.concatenate([own.shapes_g() for own in activities.values()]))
        ticks = TICK_HZ * np.concatenate([own.seconds for own in activities.values()])
        shortest, longest = _QUICKEST * ticks, _SLOWEST * ticks
        steps = np.arange(np.log(shortest.min()), np.log(longest.max()), np.log(_LENGTH_STEP))
        self.lengths = np.unique(np.ceil(np.exp(steps)).astype(np.int64))  # in ticks
        # (lengths, templates): 0, or infinite where that is too quick or too slow for the template
        self.barred = np.where((self.lengths[:, None] >= shortest) & (self.lengths[:, None] <= longest), 0, np.inf)


class TemplateModel:
    """The templates of every activity that is counted."""

    def __init__(self, scenario: Scenario, activities: Mapping[str, Templates]) -> None:
        """Raises ValueError if they do not fit the scenario."""
        if not activities.keys() <= set(scenario.template_activities):
            raise ValueError("it has templates of an activity that its scenario does not count")
        if not all(own.sensor in scenario.sensors for own in activities.values()):
            raise ValueError("its templates have a sensor that its scenario lacks")
        self.activities = dict(sorted(activities.items()))

    @cached_property
    def sensors(self) -> dict[str, SensorTemplates]:
        return {
            sensor: SensorTemplates({name: own for name, own in self.activities.items() if own.sensor == sensor})
            for sensor in sorted({own.sensor for own in self.activities.values()})
        }


def _parts(shapes: Floats) -> tuple[Floats, Floats, Floats]:
    """Each shape's mean, what is left without it, and that rest's sum of squares."""
    postures = shapes.mean(axis=-2)
    centred = shapes - postures[..., None, :]
    return postures, centred, np.square(centred).sum(axis=(-2, -1))
