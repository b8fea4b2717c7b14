"""What labelled recordings say of each feature: how it is spread by activity, and which few make a good network."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from situa_classifiers._examples import Examples, gather_examples
from situa_classifiers._labels import labelled
from situa_classifiers._overlap import Distributions
from situa_classifiers._scenario import Scenario
from situa_classifiers._settings import ACTIVITY_NODE
from situa_classifiers.bayes._structure import _binned_information, _strongest_tree
from situa_classifiers.features._feature_set import FeatureSet
from situa_sensors import InputError, Recording
from situa_sensors._errors import listing
from situa_sensors._recording import Floats, worn_as, worn_names
from situa_sensors.formats._text import Progress

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
# A drawing of more features than this cannot be read. Within the range, more activities get more.
_FEWEST_FEATURES, _MOST_FEATURES = 6, 10
_LINK_BINS = 16
# In nats: a correlation of about 0.4 within the activities. A weaker link costs a larger table and adds little.
_LEAST_INFORMATION = 0.09


def with_sensors(recordings: Sequence[Recording], scenario: Scenario, warnings: list[str]) -> list[Recording]:
    """Those that have one of the scenario's sensors. A patient's may have been made for other scenarios."""
    fitting = [own for own in recordings if worn_names(list(own.sensors), scenario.sensors)]
    if recordings and scenario.sensors and not fitting:
        found = dict.fromkeys(sensor for own in recordings for sensor in own.sensors)
        raise InputError(
            f"The recordings have none of the scenario's sensors ({listing(scenario.sensors)}). They have: "
            f"{listing(found)}. Choose other recordings, or give the scenario those sensors."
        )
    if others := [own.name for own in recordings if not worn_names(list(own.sensors), scenario.sensors)]:
        warnings.append(f"These have none of the scenario's sensors, and were left out: {listing(others)}.")
    return fitting


def feature_spreads(recordings: Sequence[Recording], scenario: Scenario, progress: Progress) -> dict[str, Any]:
    """Each feature's quantiles by activity, as JSON values. The feature that parts the activities best comes first."""
    features, examples = _examples(recordings, scenario, progress)
    present, labels = np.unique(examples.labels, return_inverse=True)
    usable = np.flatnonzero(~np.isnan(examples.rows).all(axis=0))
    rows = examples.rows[:, usable]
    overlaps = np.ones(len(usable))
    if len(present) > 1:
        overlaps = Distributions(rows, labels, len(present)).overlaps.mean(axis=1)
    by_activity = [rows[labels == label] for label in range(len(present))]
    return {
        "activities": [scenario.activities[label] for label in present],
        "features": [
            {
                "name": features.names[usable[place]],
                "meaning": features.meaning(int(usable[place])),
                "separation": round(1 - float(overlaps[place]), 3),
                "quantiles": [_quantiles(own[:, place]) for own in by_activity],
            }
            for place in overlaps.argsort(kind="stable")
        ],
    }


def suggest_links(recordings: Sequence[Recording], scenario: Scenario, progress: Progress) -> list[tuple[str, str]]:
    """A network that tells the scenario's activities apart, and is small enough to draw.

    A feature has at most one other as a parent, of its own sensor, so that a sensor that is off drops out cleanly.
    """
    features, examples = _examples(with_sensors(recordings, scenario, []), scenario, progress)
    present, labels = np.unique(examples.labels, return_inverse=True)
    if len(present) < 2:
        raise InputError(
            f"Of {listing(scenario.activities)}, the recordings have only {scenario.activities[present[0]]}. "
            "Choose recordings with at least two of them, so that there is something to tell apart."
        )
    usable = np.flatnonzero(~np.isnan(examples.rows).all(axis=0))
    count = min(max(len(present) + 4, _FEWEST_FEATURES), _MOST_FEATURES)
    chosen = usable[Distributions(examples.rows[:, usable], labels, len(present)).best_together(count)]
    links = [(ACTIVITY_NODE, features.names[column]) for column in chosen]
    for sensor in np.unique(features.sensor_of[chosen]):
        own = chosen[features.sensor_of[chosen] == sensor]
        information = _binned_information(
            labels, np.column_stack([_binned(examples.rows[:, column]) for column in own])
        )
        links += [
            (features.names[own[parent]], features.names[own[child]])
            for parent, child in _strongest_tree(information)
            if information[parent, child] >= _LEAST_INFORMATION
        ]
    return links


def _examples(recordings: Sequence[Recording], scenario: Scenario, progress: Progress) -> tuple[FeatureSet, Examples]:
    if not recordings:
        raise InputError("There is no motion to learn from. Choose recordings of the activities.")
    features = FeatureSet(scenario)
    worn = [worn_as(recording, scenario.sensors) for recording in labelled(recordings, scenario.activities)]
    return features, gather_examples(worn, scenario, features, [], progress)


def _quantiles(values: Floats) -> list[float] | None:
    seen = values[~np.isnan(values)]
    return [float(f"{value:.4g}") for value in np.quantile(seen, _QUANTILES)] if len(seen) else None


def _binned(values: Floats) -> np.ndarray:
    edges = np.nanquantile(values, np.arange(1, _LINK_BINS) / _LINK_BINS)
    return np.where(np.isnan(values), -1, edges.searchsorted(values))
