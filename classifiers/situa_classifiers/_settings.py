"""The part of a scenario that says how an activity model is built."""

import difflib
from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from situa_classifiers._document import ONLY_IF_USED, Document, Place, problem_at
from situa_classifiers._plugins import CLASSIFIER_GROUP, FEATURE_GROUP, installed
from situa_classifiers.features._catalogue import FEATURES
from situa_sensors._errors import listing, quote

NETWORK, GAUSSIAN, KNN, TEMPLATES = "network", "gaussian", "knn", "templates"
# The class node's name in links, and the word for every built-in feature.
ACTIVITY_NODE, ALL_FEATURES = "activity", "all"
# A table grows by its bins for each parent. Minutes of training cannot fill more than this.
_MAX_FEATURE_PARENTS = 3
_MAX_LINKS = 3000

FeatureName = Annotated[str, Field(min_length=1, max_length=300)]
Coordinate = Annotated[int, Field(ge=0, le=100_000)]


class ActivitySettings(Document):
    classifier: Annotated[str, Field(min_length=1, max_length=100)] = NETWORK
    features: Annotated[tuple[FeatureName, ...], Field(min_length=1, max_length=_MAX_LINKS)] | None = None
    structure: Literal["tree", "naive", "drawn"] = "tree"
    links: Annotated[tuple[tuple[FeatureName, FeatureName], ...], Field(max_length=_MAX_LINKS)] = ()
    # Where the workbench draws each node of the links. It changes no result.
    positions: Annotated[dict[FeatureName, tuple[Coordinate, Coordinate]], ONLY_IF_USED] = {}
    discretizer: Literal["smoothed", "equal_width", "interpolated"] = "smoothed"
    bins: Annotated[int, Field(ge=2, le=32)] | None = None  # None: as many as the size of a model allows
    alpha: Annotated[float, Field(gt=0, le=1000)] = 0.3
    neighbours: Annotated[int, Field(ge=1, le=200)] = 15

    @model_validator(mode="before")
    @classmethod
    def _spelt_out(cls, fields: Any) -> Any:
        """A bare name is the classifier's, and links mean a drawn network."""
        if isinstance(fields, str):
            return {"classifier": fields}
        return {"structure": "drawn", **fields} if isinstance(fields, dict) and fields.get("links") else fields

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if self.structure != "drawn":
            if self.links:
                raise problem_at(("structure",), "a network with `links` is `drawn`; remove one of the two")
            return self
        if self.classifier != NETWORK:
            raise problem_at(("classifier",), "only a `network` has links; remove one of the two")
        if self.features:
            raise problem_at(("features",), "a drawn network's features are those in its `links`; remove this")
        parents = self.parents
        if ACTIVITY_NODE not in parents:
            raise problem_at(("links",), f"link `{ACTIVITY_NODE}` to a feature, as in [{ACTIVITY_NODE}, waist.tilt_y]")
        try:
            TopologicalSorter(parents).prepare()
        except CycleError as error:
            cycle = " → ".join(error.args[1])
            raise problem_at(("links",), f"the links form a cycle, {cycle}; remove one of them") from None
        joined = {ACTIVITY_NODE}
        while more := {node for link in self.links if joined.intersection(link) for node in link} - joined:
            joined |= more
        for node, own in parents.items():
            if node not in joined:
                raise problem_at(("links",), f"no link joins {quote(node)} to `{ACTIVITY_NODE}`; add one or remove it")
            if len(set(own) - {ACTIVITY_NODE}) > _MAX_FEATURE_PARENTS:
                message = f"at most {_MAX_FEATURE_PARENTS} features may lead to {quote(node)}; remove a link"
                raise problem_at(("links",), message)
        return self

    @property
    def parents(self) -> dict[str, list[str]]:
        """Every node of the links, with its parents."""
        parents: dict[str, list[str]] = {node: [] for link in self.links for node in link}
        for parent, child in dict.fromkeys(self.links):
            parents[child].append(parent)
        return parents

    def named_features(self) -> Iterator[tuple[Place, str]]:
        """Each mention of a feature, with its place in these settings."""
        for index, name in enumerate(self.features or ()):
            if name != ALL_FEATURES:
                yield ("features", index), name
        for index, link in enumerate(self.links):
            yield from ((("links", index), name) for name in link if name != ACTIVITY_NODE)


def sensor_problem(name: str, sensors: Sequence[str], *, required: bool) -> str | None:
    """What is wrong with the part before the dot of a name such as `waist.tilt_y`."""
    sensor, dot, _ = name.rpartition(".")
    if dot and sensor not in sensors:
        return f"{quote(name)} needs the sensor {quote(sensor)}, but the scenario has: {listing(sensors)}"
    if required and not dot:
        return f"write {quote(name)} with its sensor, as in {next(iter(sensors), 'waist')}.tilt_y"
    return None


def missing_feature(name: str) -> str | None:
    feature = name.rpartition(".")[2]
    if feature in FEATURES or feature in installed(FEATURE_GROUP):
        return None
    guesses = difflib.get_close_matches(feature, [*FEATURES, *installed(FEATURE_GROUP)], n=1)
    fix = f"did you mean `{guesses[0]}`?" if guesses else "`situa features` lists them"
    return f"there is no feature {quote(feature)}; {fix}"


def missing_classifier(name: str) -> str | None:
    if name in (NETWORK, GAUSSIAN, KNN, TEMPLATES) or name in installed(CLASSIFIER_GROUP):
        return None
    known = listing([NETWORK, GAUSSIAN, KNN, TEMPLATES, *installed(CLASSIFIER_GROUP)])
    return f"there is no classifier {quote(name)}; install its plug-in, or choose from: {known}"
