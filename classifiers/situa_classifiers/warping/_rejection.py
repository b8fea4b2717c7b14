"""How far from its nearest template a movement may be and still count as that gesture."""

import numpy as np

from situa_classifiers.warping._comparing import Comparer, evenly

_SURVEYED, _LEAST_PER_CLASS = 64, 3  # templates measured: calibrating costs about that many queries
_USUAL, _MARGIN = 0.9, 1.25  # a new example may be a quarter further than nine in ten templates are from their kin
_TOWARDS_OTHERS = 0.7  # with few or very alike examples, it may go this share of the way to something else
_TOWARDS_STILL = 0.9  # a shape that fits hardly better than keeping still is no match
_SAME = 1e-6  # a template this close, relative to stillness, is a copy, and says nothing of how examples vary


def reaches(comparer: Comparer, templates: list[np.ndarray], codes: np.ndarray) -> np.ndarray:
    """For each class, from the templates' distances to their nearest kin, to other classes and to keeping still.

    The classes share one reach, since each has few examples. Only one that varies more, such as rest, has its own.
    """
    classes = codes.max() + 1
    still_is_other = comparer.shapes or classes == 1  # plain values may well be of postures, which are still
    to_kin: list[list[float]] = [[] for _ in range(classes)]
    to_others, to_still = [], []
    for code in range(classes):
        members = np.flatnonzero(codes == code)
        for index in members[evenly(len(members), max(_SURVEYED // classes, _LEAST_PER_CLASS))]:
            series = templates[index]
            distances = comparer.distances(series)
            to_still.append(comparer.from_stillness(series))
            to_others.append(distances[codes != code].min(initial=to_still[-1] if still_is_other else np.inf))
            kin = distances[members[members != index]]
            to_kin[code].extend(np.sort(kin[kin > _SAME * to_still[-1]])[:1])
    pooled = np.concatenate(to_kin)
    shared = max(_MARGIN * np.quantile(pooled, _USUAL) if len(pooled) else 0, _TOWARDS_OTHERS * np.median(to_others))
    if comparer.shapes:
        shared = min(shared, _TOWARDS_STILL * np.median(to_still))
    return np.array([max(shared, _MARGIN * np.median(own)) if own else shared for own in to_kin])
