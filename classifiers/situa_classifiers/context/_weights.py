"""Measures how far to trust a member's vote for each context, on visits that it did not learn from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from situa_classifiers.context._ballot import checked_vote
from situa_classifiers.context._member import Example, Member
from situa_classifiers.context._visits import day_folds, spread, visit_folds, visits

# A member that could not be measured, or did no better than chance, is heard only when the others are silent.
LEAST_WEIGHT = 0.05
# No member is so good that motion should be unable to overrule it.
MOST_WEIGHT = 0.95
# The overall weight starts from this many imagined answers at chance, so that three lucky ones prove little.
_DOUBT = 2
# A context's own record rests on few visits, however many answers they gave. So it makes up at most this share of
# its weight, and half as much with this many answers. The rest is the overall weight.
_OWN_SHARE, _HALF_ANSWERS = 0.25, 10
# A context roams, as a bus does, if this share of its own held-out observations look like an untrained place.
_ROAMING_SHARE = 0.3
_MAX_ANSWERS_PER_FOLD = 400
# In place of a context's number: a place that was never trained.
UNTRAINED = -1


class Weights(NamedTuple):
    accuracy: float | None
    overall: float
    per_context: list[float]
    roaming: list[int]


def measure(kind: type[Member], examples: Sequence[Example], contexts: int) -> Weights:
    """A weight is how far the member's answers are from chance (0) towards always right (1)."""
    labels, visit = np.array([label for _, label in examples]), visits(examples)
    by_habit = not kind.one_visit_weight
    folds = day_folds(examples) if by_habit else visit_folds(labels, visit)
    truth, answers = _held_out(kind, examples, labels, folds, contexts)

    named = answers != UNTRAINED
    given, right = (np.bincount(answers[own], minlength=contexts) for own in (named, answers == truth))
    asked, strange = (np.bincount(own, minlength=contexts) for own in (truth, truth[~named]))
    chance = 1 / max(len(np.unique(labels)), 2)
    overall = (right.sum() - chance * given.sum()) / (1 - chance) / (given.sum() + _DOUBT)
    if kind.recognises_places and not len(truth):  # even one scan of a place is better evidence than a guess
        overall = kind.one_visit_weight / 2
    # Naming a common context is often right by luck.
    luck = np.bincount(labels, minlength=contexts) / (len(labels) + 1)
    own = np.clip((right / np.maximum(given, 1) - luck) / (1 - luck), -1, 1)
    per_context = overall + _OWN_SHARE * given / (given + _HALF_ANSWERS) * (own - overall)

    revisited = asked > 0 if by_habit else np.bincount(labels, visit, contexts) > 0
    most = np.where(revisited, MOST_WEIGHT, np.clip(kind.one_visit_weight, LEAST_WEIGHT, MOST_WEIGHT))
    return Weights(
        round(float((answers == truth).mean()), 4) if len(truth) else None,
        round(float(np.clip(overall, LEAST_WEIGHT, most.max())), 4),
        np.clip(per_context, LEAST_WEIGHT, most).round(4).tolist(),
        np.flatnonzero(strange > _ROAMING_SHARE * asked).tolist(),
    )


def _held_out(
    kind: type[Member], examples: Sequence[Example], labels: np.ndarray, folds: np.ndarray, contexts: int
) -> tuple[np.ndarray, np.ndarray]:
    """Labels and answers. An example is asked about only if the other folds know its context."""
    pairs = []
    for fold in np.unique(folds):
        known = np.unique(labels[folds != fold])
        asked = np.flatnonzero((folds == fold) & np.isin(labels, known))
        if not len(asked) or (len(known) < 2 and not kind.recognises_places):
            continue
        member = kind.learn([examples[index] for index in np.flatnonzero(folds != fold).tolist()], contexts)
        for index in asked[spread(len(asked), _MAX_ANSWERS_PER_FOLD)].tolist():
            if (vote := checked_vote(member, examples[index][0], contexts)) is not None:
                pairs.append((labels[index], vote.argmax() if vote.any() else UNTRAINED))
    truth, answers = np.array(pairs, dtype=int).reshape(-1, 2).T
    return truth, answers
