"""Chen's protocols for nearest-template recognition: how well it does with T templates a label, from P people."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from enum import StrEnum
from statistics import fmean
from typing import Any

import numpy as np

from situa_classifiers.bayes._conditioned import Ints
from situa_classifiers.warping._bank import in_threads
from situa_classifiers.warping._dtw import dtw_distances
from situa_classifiers.warping._instances import Instance
from situa_sensors import InputError
from situa_sensors._errors import listing, quote
from situa_sensors._names import matcher, name_key
from situa_sensors.formats._text import Progress

POSITIVE, NEGATIVE = "positive", "negative"
ROUNDS = 100  # random draws for each person tested, as in Chen's study


class Protocol(StrEnum):
    LEAVE_ONE_OUT = "leave-one-out"
    USER_DEPENDENT = "user-dependent"
    USER_INDEPENDENT = "user-independent"


class Study:
    """Runs protocols on one set of instances. A distance is worked out once, when a protocol first needs it."""

    def __init__(self, instances: Sequence[Instance], names: Sequence[str]) -> None:
        """`names` are those of the people, for messages."""
        self._samples, self._names = [own.acceleration_g for own in instances], names
        self.labels = list(dict.fromkeys(own.label for own in instances))
        self._codes = np.array([self.labels.index(own.label) for own in instances])
        self._people = np.array([own.person for own in instances])
        # By person, then by each label that they have: the places of its instances.
        self._groups = [
            [np.flatnonzero(own & (self._codes == code)) for code in np.unique(self._codes[own])]
            for own in (self._people == person for person in range(len(names)))
        ]
        self._distances = np.full((len(instances), len(instances)), np.nan, np.float32)
        np.fill_diagonal(self._distances, np.inf)  # no instance is ever its own template
        if len(self.labels) < 2:
            raise InputError(f"All the motion is labelled {listing(self.labels)}. Give at least two labels.")

    def run(
        self,
        protocol: Protocol,
        *,
        templates: Sequence[int | None] = (None,),
        people: Sequence[int | None] = (None,),
        positive: Collection[str] = (),
        rounds: int = ROUNDS,
        seed: int = 0,
        progress: Progress = lambda share: None,
    ) -> list[dict[str, Any]]:
        """JSON values for each T and P, where None is all. With `positive` labels, two classes are scored."""
        classes = self._classes(positive)
        cases = [(count, others) for others in people for count in templates]
        for case in cases:
            self._check(protocol, *case)
        self._measure(protocol, progress)
        rows = []
        for count, others in cases:
            # Seeded by its own T and P, a row does not depend on which others were asked for.
            random = np.random.default_rng([seed, count or 0, others or 0])
            answers = np.zeros((len(self.labels), len(self.labels)), np.int64)  # (label, answer)
            for tested, known in self._draws(protocol, count, others, rounds if count or others else 1, random):
                nearest = known[self._distances[np.ix_(tested, known)].argmin(axis=1)]
                np.add.at(answers, (self._codes[tested], self._codes[nearest]), 1)
            rows.append({"templates": count, "people": others, **_scores(answers, classes, bool(positive))})
        return rows

    def _classes(self, positive: Collection[str]) -> list[str]:
        """The class of each label."""
        if not positive:
            return self.labels
        for name in positive:
            if name_key(name) not in matcher(self.labels):
                raise InputError(f"No instance is labelled {quote(name)}. The labels are: {listing(self.labels)}.")
        classes = [POSITIVE if name_key(label) in matcher(positive) else NEGATIVE for label in self.labels]
        if NEGATIVE not in classes:
            raise InputError("Every label is --positive. Leave at least one for the other class.")
        return classes

    def _check(self, protocol: Protocol, templates: int | None, people: int | None) -> None:
        if templates and protocol == Protocol.LEAVE_ONE_OUT:
            raise InputError("In leave-one-out every other instance is a template. Remove --templates.")
        if people and protocol != Protocol.USER_INDEPENDENT:
            raise InputError("Only user-independent draws templates from other people. Remove --people.")
        if protocol == Protocol.USER_INDEPENDENT and len(self._names) <= (people or 1):
            raise InputError(
                f"Templates from {people or 1} and a test on another need the files of {(people or 1) + 1} people, "
                f"but there are {len(self._names)}."
            )
        needed = (templates or 1) + (protocol == Protocol.USER_DEPENDENT)
        if len(fewest := min((own for groups in self._groups for own in groups), key=len)) < needed:
            raise InputError(
                f"{self._names[self._people[fewest[0]]]}: {protocol} needs {needed} instances of each label here, but "
                f"{quote(self.labels[self._codes[fewest[0]]])} has {len(fewest)}. "
                f"{'Ask for fewer --templates' if needed > 2 else 'Leave out this file'}, "
                "or cut more instances with a shorter --window."
            )

    def _measure(self, protocol: Protocol, progress: Progress) -> None:
        """Distances are symmetric, so each row fills its column too."""
        same = self._people[:, None] == self._people
        wanted = {Protocol.USER_DEPENDENT: same, Protocol.USER_INDEPENDENT: ~same}.get(protocol, True)
        missing = np.triu(np.isnan(self._distances) & wanted)
        done = np.cumsum(missing.sum(axis=1))

        def measure(row: int) -> None:
            columns = np.flatnonzero(missing[row])
            found = dtw_distances(self._samples[row], [self._samples[own] for own in columns], per_axis=True)
            self._distances[row, columns] = self._distances[columns, row] = found
            progress(done[row] / done[-1])

        in_threads(measure, np.flatnonzero(missing.any(axis=1)).tolist(), None)

    def _draws(
        self, protocol: Protocol, templates: int | None, people: int | None, rounds: int, random: np.random.Generator
    ) -> Iterator[tuple[Ints, Ints]]:
        """The instances to test, and their templates. Chen tests one a label in each draw; testing all varies less."""

        def drawn(persons: Sequence[int]) -> Ints:
            groups = (own for person in persons for own in self._groups[person])
            return np.concatenate([random.permutation(own)[:templates] for own in groups])

        for person in range(len(self._names)):
            own = np.flatnonzero(self._people == person)
            others = [other for other in range(len(self._names)) if other != person]
            for _ in range(rounds):
                if protocol == Protocol.LEAVE_ONE_OUT:
                    yield own, np.arange(len(self._people))
                elif protocol == Protocol.USER_INDEPENDENT:
                    yield own, drawn(random.permutation(others)[:people].tolist())
                elif templates:
                    known = drawn([person])
                    yield np.setdiff1d(own, known), known
                else:
                    yield own, own


def _scores(answers: Ints, classes: Sequence[str], grouped: bool) -> dict[str, Any]:
    """Precision, recall and F1 are the positive class's, or else the means over the labels."""
    counts: Counter[tuple[str, str]] = Counter()
    for (label, answer), count in np.ndenumerate(answers):
        counts[classes[label], classes[answer]] += int(count)
    each = {}
    for name in dict.fromkeys(classes):
        tests, given = (sum(count for pair, count in counts.items() if pair[side] == name) for side in (0, 1))
        right = counts[name, name]
        each[name] = {"precision": right / (given or 1), "recall": right / tests, "f1": 2 * right / (tests + given)}
    averaged = [each[POSITIVE]] if grouped else list(each.values())
    return {
        "tests": counts.total(),
        "accuracy": round(sum(counts[name, name] for name in each) / counts.total(), 4),
        **{score: round(fmean(own[score] for own in averaged), 4) for score in averaged[0]},
        "labels": {name: {score: round(share, 4) for score, share in own.items()} for name, own in each.items()},
        "confusions": [
            {"label": label, "answer": answer, "tests": count}
            for (label, answer), count in counts.most_common()
            if count and label != answer
        ],
    }
