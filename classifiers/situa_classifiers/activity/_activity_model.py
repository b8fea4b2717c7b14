"""Everything that one person's model knows about their activities.

The contexts share one classifier, so their likelihoods can be compared and an activity is trained once for all of them.
A context with a `model` of its own also has a second classifier, which decides among that context's activities.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from situa_classifiers._document import Document
from situa_classifiers._examples import STRIDE, Examples
from situa_classifiers._scenario import Scenario
from situa_classifiers._settings import GAUSSIAN, KNN, NETWORK, TEMPLATES
from situa_classifiers.activity._beliefs import believed_rows
from situa_classifiers.activity._calibration import Calibration
from situa_classifiers.activity._classifier import Classifier, Frame
from situa_classifiers.activity._gaussian import Gaussian
from situa_classifiers.activity._moments import Moments, StoredMoments
from situa_classifiers.activity._network import Network
from situa_classifiers.activity._profile import Profile
from situa_classifiers.activity._remembering import NearestNeighbours, PluggedIn
from situa_classifiers.activity._smoothing import step_moments, usual_steps
from situa_classifiers.bayes._conditioned import Ints
from situa_classifiers.features._feature_set import FeatureSet
from situa_sensors import InputError
from situa_sensors._recording import Floats

# Beside templates, a network tells the activities that have no shape, such as rest.
_KINDS: dict[str, Any] = {NETWORK: Network, GAUSSIAN: Gaussian, KNN: NearestNeighbours, TEMPLATES: Network}
# A corrected window counts as this many of training. It shows just where training fell short.
_CORRECTION_WINDOWS = 2
# But one correction weighs no more than all that its activity had before, or than this many rows.
_CORRECTION_ROWS = 40
DEFAULT_STRANGE = 1.0


class StoredActivityModel(Document):
    classifier: dict[str, Any]
    context_classifiers: dict[str, dict[str, Any]]
    manners: StoredMoments
    steps: StoredMoments
    strange: Annotated[float, Field(gt=0, le=100)]
    calibration: Calibration


@dataclass(frozen=True, eq=False)
class ActivityModel:
    """Labels are places in the scenario's activities, whether or not all were trained."""

    scenario: Scenario
    frame: Frame
    shared: Classifier
    own: dict[str, Classifier]  # by context; their labels are places in that context's activities
    profile: Profile
    steps: Moments
    strange: float = DEFAULT_STRANGE  # the strangeness past which a window is like nothing trained
    calibration: Calibration = Calibration()

    @classmethod
    def learn(cls, scenario: Scenario, features: FeatureSet, examples: Examples, prior: Self | None = None) -> Self:
        """`prior` is of the same scenario. It counts as `prior_s` of each activity that the examples have."""
        frame = Frame(scenario.model, scenario.activities, features)
        believed, believed_labels = believed_rows(scenario, frame, examples)
        rows, labels = np.concatenate([examples.rows, believed]), np.append(examples.labels, believed_labels)
        manners = Moments.of(rows, labels, np.arange(len(features.names)))
        before, after = examples.neighbours()
        steps = step_moments(frame, examples.rows[before], examples.rows[after], examples.labels[before])
        shares = np.ones(len(frame.activities))
        if prior:
            had = prior.profile.manners.pooled(len(shares)).values[0].max(axis=1)
            worth = scenario.prior_s / (STRIDE * scenario.window_s)
            shares[manners.labels] = (worth / had[manners.labels].clip(1)).clip(max=1)
            manners = prior.profile.manners.scaled(shares).joined(manners)
            steps = prior.steps.scaled(shares).joined(steps)

        def learnt(own_frame: Frame, earlier: Classifier | None) -> Classifier | None:
            places, mine = _places(own_frame, frame), _within(own_frame, frame, labels)
            if not earlier and not (mine >= 0).any():
                return None
            earlier = earlier.scaled(shares[places]) if earlier else None
            return _kind(own_frame).learn(own_frame, rows[mine >= 0], mine[mine >= 0], earlier)

        shared = learnt(frame, prior.shared if prior else None)
        own = {
            name: learnt(f, prior.own.get(name) if prior else None) for name, f in _frames(scenario, features).items()
        }
        if not shared or not all(len(found.columns) for found in (shared, *own.values()) if found):
            raise InputError("The recordings have none of the `features` that the scenario chooses. Check its sensors.")
        model = cls(
            scenario,
            frame,
            shared,
            {name: found for name, found in own.items() if found},
            Profile(frame, manners),
            steps.pooled(len(shares)),
        )
        return replace(model, strange=prior.strange, calibration=prior.calibration) if prior else model

    def corrected(self, rows: Floats, labels: Ints) -> Self:
        had = self.profile.manners.pooled(len(self.frame.activities)).values[0, labels].max()
        weight = min(_CORRECTION_WINDOWS / STRIDE, max(float(had), _CORRECTION_ROWS) / len(rows))
        own = dict(self.own)
        for name, classifier in self.own.items():
            if ((mine := _within(classifier.frame, self.frame, labels)) >= 0).any():
                own[name] = classifier.updated(rows[mine >= 0], mine[mine >= 0], weight)
        profile = self.profile.with_manners(Moments.of(rows, labels, np.arange(rows.shape[1]), weight))
        return replace(self, shared=self.shared.updated(rows, labels, weight), own=own, profile=profile)

    @property
    def trained(self) -> list[str]:
        return [name for name, known in zip(self.frame.activities, self.profile.trained, strict=True) if known]

    @cached_property
    def expected(self) -> Floats:
        """(contexts, activities): the expert's prior, 1 on average, and 0 where it is not listed or not trained."""
        expected = np.zeros((len(self.scenario.contexts), len(self.frame.activities)))
        for row, context in zip(expected, self.scenario.contexts.values(), strict=True):
            weights = np.array([context.prior.get(name, 1.0) for name in context.activities])
            row[[self.frame.activities.index(name) for name in context.activities]] = weights / weights.mean()
        return expected * self.profile.trained

    @cached_property
    def usual_steps(self) -> Floats:
        return usual_steps(self.frame, self.steps, self.profile.manners)

    @cached_property
    def specialists(self) -> list[tuple[int, str, Classifier, Ints]]:
        """Each context that has a classifier of its own: its place, name, classifier, and activities' labels."""
        contexts = list(self.scenario.contexts)
        return [(contexts.index(name), name, own, _places(own.frame, self.frame)) for name, own in self.own.items()]

    def stored(self) -> StoredActivityModel:
        return StoredActivityModel(
            classifier=self.shared.stored(),
            context_classifiers={name: classifier.stored() for name, classifier in self.own.items()},
            manners=self.profile.manners.stored(self.frame),
            steps=self.steps.stored(self.frame),
            strange=self.strange,
            calibration=self.calibration,
        )

    @classmethod
    def restore(cls, stored: StoredActivityModel, scenario: Scenario, *, strict: bool = True) -> Self:
        """Raises ValueError if the parts do not fit. Unless `strict`, what the scenario lacks is left out."""
        frame = Frame(scenario.model, scenario.activities, FeatureSet(scenario))
        frames = _frames(scenario, frame.features)
        if not stored.context_classifiers.keys() <= frames.keys():
            raise ValueError("its contexts are not those of its scenario")
        return cls(
            scenario,
            frame,
            _kind(frame).restore(frame, stored.classifier, strict=strict),
            {
                name: _kind(frames[name]).restore(frames[name], own, strict=strict)
                for name, own in stored.context_classifiers.items()
            },
            Profile(frame, Moments.restore(frame, stored.manners, strict=strict)),
            Moments.restore(frame, stored.steps, strict=strict),
            stored.strange,
            stored.calibration,
        )


def _kind(frame: Frame) -> type[Classifier]:
    return _KINDS.get(frame.settings.classifier, PluggedIn)


def _frames(scenario: Scenario, features: FeatureSet) -> dict[str, Frame]:
    return {name: Frame(own.model, own.activities, features) for name, own in scenario.contexts.items() if own.model}


def _places(part: Frame, whole: Frame) -> Ints:
    return np.array([whole.activities.index(name) for name in part.activities], np.int64)


def _within(part: Frame, whole: Frame, labels: Ints) -> Ints:
    """The labels as places in `part`'s activities, or -1."""
    places = np.full(len(whole.activities), -1)
    places[_places(part, whole)] = np.arange(len(part.activities))
    return places[labels]
