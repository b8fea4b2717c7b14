"""Shafigh's four votes among the nearest templates, and the reputations that the last of them uses."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

VOTES = ("simple", "distance", "user", "reputation")
_RIVALRY = 8  # a class whose nearest template is a fifth further than the last voter counts about a quarter as much
_TIE_BREAK = 1e-9  # far below any real difference between votes


class Neighbour(NamedTuple):
    index: int  # type: ignore[assignment]  # among the templates given to `fit`
    label: Any
    distance: float


@dataclass(frozen=True)
class Match:
    """`label` is "unknown", with no confidence, if `rejected`. `neighbours` are the voters, nearest first."""

    label: Any
    confidence: float
    rejected: bool
    neighbours: list[Neighbour]


def weights(vote: str, distances: np.ndarray, own: np.ndarray, reputations: np.ndarray) -> np.ndarray:
    """Each neighbour's vote, nearest first. A class's first vote counts in full, unlike in Shafigh's pseudo-code.

    He adds the biases to 1/d², so their effect depends on the data's unit. Here 1/d² is relative to the nearest
    neighbour's, and a bias of 1 is worth as much as being the nearest.
    """
    if vote == "simple":
        return np.ones(len(distances))
    if distances[0] == 0:
        nearness = (distances == 0).astype(float)
        eligible = nearness  # nothing outvotes an identical template
    else:
        nearness, eligible = (distances[0] / distances) ** 2, np.ones(len(distances))
    if vote == "user":
        return nearness + eligible * own
    if vote == "reputation":
        return nearness + eligible * reputations
    return nearness


def tally(votes: np.ndarray, codes: np.ndarray, classes: int) -> np.ndarray:
    """Each class's total. A tie goes to the class with the nearer neighbour."""
    return np.bincount(codes, votes * (1 + _TIE_BREAK * 0.5 ** np.arange(len(votes))), classes)


def shares(totals: np.ndarray, last_voter: float, nearest_by_class: np.ndarray) -> np.ndarray:
    """Each class's share. One that just missed a vote gets nearly a voter's, so that a close call is not certain."""
    ratios = np.divide(last_voter, nearest_by_class, out=np.ones(len(totals)), where=nearest_by_class > last_voter)
    scores = np.where(totals > 0, totals, totals[totals > 0].min() * (1 - _TIE_BREAK) * ratios**_RIVALRY)
    return scores / scores.sum()


def updated_reputations(reputations: ArrayLike, match: Match, label: Any) -> np.ndarray:
    """The templates' reputations once `label` is known to be the right answer to `match`.

    The nearest neighbour with that label gains 1. The one that led to a wrong answer loses 1, down to 0.
    """
    updated = np.array(reputations, dtype=float)
    nearest_of = {neighbour.label: neighbour.index for neighbour in reversed(match.neighbours)}
    if label in nearest_of:
        updated[nearest_of[label]] += 1
    if not match.rejected and match.label != label:
        updated[nearest_of[match.label]] = max(updated[nearest_of[match.label]] - 1, 0)
    return updated
