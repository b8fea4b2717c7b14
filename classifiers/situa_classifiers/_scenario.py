"""The expert's document: sensors, contexts, and the activities to watch in each."""

import unicodedata
from collections.abc import Iterable, Iterator
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from situa_classifiers._document import ONLY_IF_USED, Document, Place, problem_at
from situa_classifiers._settings import (
    TEMPLATES,
    ActivitySettings,
    FeatureName,
    missing_classifier,
    missing_feature,
    sensor_problem,
)
from situa_classifiers.context._members import DEFAULT_MEMBERS, missing_member
from situa_classifiers.policy._settings import Pinned, PolicySettings, Power
from situa_classifiers.totals._postures import Posture, guessed_posture
from situa_classifiers.totals._settings import MAX_GOALS, AlertRules, Goal
from situa_sensors._errors import InputError, listing, quote
from situa_sensors._names import matcher, name_key, tidy_name
from situa_sensors._windows import DEFAULT_WINDOW_S
from situa_sensors.formats._motion_csv import MAX_SENSORS

UNKNOWN, NOT_WORN, NO_DATA, PAUSED = "unknown", "not_worn", "no_data", "paused"
# What a result says in place of an activity.
STATES = (UNKNOWN, NOT_WORN, NO_DATA, PAUSED)
MAX_NAME_CHARACTERS = 100
MAX_CONTEXTS = MAX_ACTIVITIES = 100


def _name(name: str) -> str:
    name = tidy_name(name)
    if not name:
        raise ValueError("a name may not be empty")
    if len(name) > MAX_NAME_CHARACTERS or any(unicodedata.category(c) in ("Cc", "Cs") for c in name):
        raise ValueError(f"{quote(name)} must be one line of at most {MAX_NAME_CHARACTERS} characters")
    return name


def _sensor(name: str) -> str:
    if ";" in name:
        raise ValueError(f"{quote(name)} may not hold a semicolon, which separates sensors in results")
    return name


def _not_a_state(name: str) -> str:
    if name_key(name) in STATES:
        raise ValueError(f"{quote(name)} is a state that Situa itself reports; choose another name")
    return name


def _distinct(names: Iterable[str]) -> None:
    seen: set[str] = set()
    for name in names:
        if name_key(name) in seen:
            raise ValueError(f"{quote(name)} is listed twice; remove one")
        seen.add(name_key(name))


def _text(text: str) -> str:
    if "\0" in text:
        raise ValueError("text may not hold a null character")
    return text.strip()


Name = Annotated[str, AfterValidator(_name)]
Label = Annotated[Name, AfterValidator(_not_a_state)]
Text = Annotated[str, Field(max_length=2000), AfterValidator(_text)]
_Bounded = Annotated[float, Field(ge=-1e6, le=1e6)]


class StatedBelief(Document):
    """Where an expert expects a feature to lie during an activity."""

    activity: Name
    feature: FeatureName
    between: tuple[_Bounded, _Bounded]
    worth_s: Annotated[float, Field(gt=0, le=3600)] = 60.0  # it weighs as much as this much training


class Context(Document):
    activities: Annotated[tuple[Label, ...], Field(max_length=MAX_ACTIVITIES)] = ()
    purpose: Text = ""
    prior: dict[Name, Annotated[float, Field(ge=1e-6, le=1e6)]] = {}  # how common each activity is; 1 if left out
    pinned: Pinned = ()  # sensors that stay on here
    model: ActivitySettings | None = None  # None: the scenario's

    @field_validator("activities")
    @classmethod
    def _listed_once(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        _distinct(names)
        return names

    @model_validator(mode="after")
    def _prior_fits(self) -> Self:
        for name in self.prior:
            if name not in self.activities:
                raise problem_at(("prior", name), f"this context's activities are: {listing(self.activities)}")
        return self


class Scenario(Document):
    format_version: Annotated[int, Field(ge=1)] = 1
    name: Name
    purpose: Text = ""
    sensors: Annotated[tuple[Annotated[Name, AfterValidator(_sensor)], ...], Field(max_length=MAX_SENSORS)]
    contexts: Annotated[dict[Label, Context], Field(min_length=1, max_length=MAX_CONTEXTS)]
    instructions: Annotated[dict[Name, Text], ONLY_IF_USED] = {}  # by activity: what the patient reads in training
    window_s: Annotated[float, Field(ge=1, le=30)] = DEFAULT_WINDOW_S
    committee: Annotated[tuple[Name, ...], Field(max_length=30)] = DEFAULT_MEMBERS
    selection: Literal["weighted", "hard"] = "weighted"
    model: ActivitySettings = ActivitySettings()
    beliefs: Annotated[tuple[StatedBelief, ...], Field(max_length=500)] = ()
    prior_s: Annotated[float, Field(gt=0, le=3600)] = 20.0
    smoothing: bool = True
    admit_unknown: bool = True
    not_worn_min: Annotated[float, Field(ge=1, le=1440)] = 20.0
    policy: PolicySettings = PolicySettings()
    power: Power = Power()
    postures: Annotated[dict[Name, Posture], ONLY_IF_USED] = {}  # by activity, where its name does not tell
    # Activities that get no templates, such as walking, whose strides would count as repetitions.
    uncounted: Annotated[tuple[Name, ...], Field(max_length=MAX_ACTIVITIES), ONLY_IF_USED] = ()
    goals: Annotated[tuple[Goal, ...], Field(max_length=MAX_GOALS), ONLY_IF_USED] = ()
    alerts: Annotated[AlertRules, Field(exclude_if=lambda rules: rules == AlertRules())] = AlertRules()

    @property
    def activities(self) -> tuple[str, ...]:
        """Every activity once, in order of first mention."""
        return tuple(dict.fromkeys(name for context in self.contexts.values() for name in context.activities))

    @property
    def template_contexts(self) -> tuple[str, ...]:
        """Those whose model is `templates`."""
        return tuple(name for name, own in self.contexts.items() if (own.model or self.model).classifier == TEMPLATES)

    @property
    def template_activities(self) -> tuple[str, ...]:
        """The activities of those contexts that may be counted. Training finds which of them can be."""
        listed = dict.fromkeys(name for own in self.template_contexts for name in self.contexts[own].activities)
        return tuple(name for name in listed if name not in self.uncounted)

    @property
    def uses_location(self) -> bool:
        return "location" in self.committee

    def posture_of(self, activity: str) -> Posture:
        return self.postures.get(activity) or guessed_posture(activity)

    def context_named(self, name: str) -> str:
        """The scenario's spelling of a context. Raises InputError if it has none such."""
        if (found := matcher(self.contexts).get(name_key(name))) is None:
            raise InputError(f"The scenario has no context {quote(name)}. It has: {listing(self.contexts)}.")
        return found

    def activity_named(self, name: str) -> str:
        """The same, for an activity."""
        if (found := matcher(self.activities).get(name_key(name))) is None:
            raise InputError(f"The scenario has no activity {quote(name)}. It has: {listing(self.activities)}.")
        return found

    def named_features(self) -> Iterator[tuple[Place, str]]:
        """Each mention of a feature, with its place in the document."""
        for place, settings in self._settings():
            yield from (((*place, *own), name) for own, name in settings.named_features())
        for index, belief in enumerate(self.beliefs):
            yield ("beliefs", index, "feature"), belief.feature

    def check_installed(self) -> Self:
        """Raises ValidationError for a plug-in that is not here. A stored scenario opens anyway."""
        for index, member in enumerate(self.committee):
            if problem := missing_member(member):
                raise problem_at(("committee", index), problem)
        for place, settings in self._settings():
            if problem := missing_classifier(settings.classifier):
                raise problem_at((*place, "classifier"), problem)
        for place, name in self.named_features():
            if problem := missing_feature(name):
                raise problem_at(place, problem)
        return self

    def _settings(self) -> Iterator[tuple[Place, ActivitySettings]]:
        yield ("model",), self.model
        yield from ((("contexts", name, "model"), own.model) for name, own in self.contexts.items() if own.model)

    @field_validator("format_version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version > 1:
            raise ValueError("this scenario is for a newer Situa; upgrade to read it")
        return version

    @field_validator("sensors", "contexts", "committee")
    @classmethod
    def _listed_once(cls, names: Iterable[str]) -> Iterable[str]:
        _distinct(names)
        return names

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.activities and not self.sensors:
            raise problem_at(("sensors",), "activities need at least one sensor, such as [waist]")
        if len(self.activities) > MAX_ACTIVITIES:
            raise problem_at(("contexts",), f"a scenario has at most {MAX_ACTIVITIES} different activities")
        spellings: dict[str, str] = {}
        for name, context in self.contexts.items():
            if self.sensors and not context.activities:
                raise problem_at(("contexts", name, "activities"), "list at least one activity, such as [walking]")
            for index, activity in enumerate(context.activities):
                if (first := spellings.setdefault(name_key(activity), activity)) != activity:
                    message = f"{quote(activity)} is spelt {quote(first)} in another context; use one spelling"
                    raise problem_at(("contexts", name, "activities", index), message)
        return self

    @model_validator(mode="after")
    def _names_its_own(self) -> Self:
        for place, name in self.named_features():
            if problem := sensor_problem(name, self.sensors, required=place[-2] != "features"):
                raise problem_at(place, problem)
        pins: dict[Place, Pinned] = {("contexts", name): own.pinned for name, own in self.contexts.items()}
        for place, pinned in (pins | {("policy",): self.policy.pinned}).items():
            for index, sensor in enumerate(pinned):
                if name_key(sensor) not in matcher(self.sensors):
                    raise problem_at((*place, "pinned", index), f"choose from the sensors: {listing(self.sensors)}")
        for part in ("instructions", "postures"):
            for activity in getattr(self, part).keys() - set(self.activities):
                raise problem_at((part, activity), f"choose from the activities: {listing(self.activities)}")
        for index, activity in enumerate(self.uncounted):
            if activity not in self.activities:
                raise problem_at(("uncounted", index), f"choose from the activities: {listing(self.activities)}")
        for index, goal in enumerate(self.goals):
            if goal.context is not None and goal.context not in self.contexts:
                raise problem_at(("goals", index, "context"), f"choose from: {listing(self.contexts)}")
            watched = self.contexts[goal.context].activities if goal.context else self.activities
            if goal.activity is not None and goal.activity not in watched:
                raise problem_at(("goals", index, "activity"), f"choose from those watched there: {listing(watched)}")
        for index, belief in enumerate(self.beliefs):
            if belief.activity not in self.activities:
                raise problem_at(("beliefs", index, "activity"), f"choose from: {listing(self.activities)}")
            if belief.between[0] > belief.between[1]:
                raise problem_at(("beliefs", index, "between"), "give the lower value first")
        return self
