"""One query against the 234 letters on one thread, beside dtaidistance's C code, aeon, tslearn and FastDTW."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from aeon.distances import dtw_distance as aeon_dtw
from dtaidistance import dtw_cc
from fastdtw import fastdtw
from tslearn.metrics import dtw as tslearn_dtw

from letters import movements
from recordings import print_table
from situa_classifiers import dtw_distances
from situa_classifiers.warping._bank import TemplateBank

# The libraries take turns, and each one's best round counts: other work on the machine only ever adds time.
QUERIES, ROUNDS, GROWTH = 12, 3, 10
NOISE_M_S2 = 0.05  # about an accelerometer's own
Contenders = dict[str, Callable[[np.ndarray], Any]]


def pruned_search(query: np.ndarray, templates: Sequence[np.ndarray]) -> int:
    """dtaidistance prunes, and abandons, whatever exceeds the best distance so far."""
    found, best = 0, np.inf
    for index, template in enumerate(templates):
        if (distance := dtw_cc.distance_ndim(query, template, max_dist=best if index else 0)) < best:
            found, best = index, distance
    return found


def all_distances(templates: list[np.ndarray]) -> Contenders:
    bank, by_axis = TemplateBank(templates), [template.T.copy() for template in templates]
    return {
        "dtaidistance, C": lambda query: [dtw_cc.distance_ndim(query, template) for template in templates],
        "Situa, `dtw_distances`": lambda query: dtw_distances(query, templates),
        "Situa, packed beforehand": bank.distances,
        "aeon": lambda query: np.sqrt([aeon_dtw(query.T.copy(), template) for template in by_axis]),
        "tslearn": lambda query: [tslearn_dtw(query, template) for template in templates],
    }


def nearest(templates: list[np.ndarray]) -> Contenders:
    bank = TemplateBank(templates)
    return {
        "dtaidistance, pruned": lambda query: pruned_search(query, templates),
        "Situa, nearest": lambda query: bank.nearest(query)[0][0],
    }


def milliseconds(racing: Contenders, query: np.ndarray) -> dict[str, float]:
    """Thread CPU time. All must give the first one's answer."""
    best, answers = dict.fromkeys(racing, np.inf), []
    for _ in range(ROUNDS):
        for name, answer in racing.items():
            start = time.thread_time()
            answers.append(answer(query))
            best[name] = min(best[name], (time.thread_time() - start) * 1e3)
            np.testing.assert_allclose(answers[-1], answers[0], rtol=1e-9, err_msg=name)
    return best


def templates_for(letters: list[np.ndarray], query: int, copies: int) -> list[np.ndarray]:
    """Another letter stands in for the query: a distance of 0 would make pruning trivial. Copies have added noise."""
    others, random = [*letters[:query], letters[query - 1], *letters[query + 1 :]], np.random.default_rng(0)
    return others + [x + random.normal(0, NOISE_M_S2, x.shape) for x in others * (copies - 1)]


def rows(letters: list[np.ndarray]) -> Iterator[list[str]]:
    queries = np.random.default_rng(0).choice(len(letters), QUERIES, replace=False)
    for contenders in (all_distances, nearest):
        times = [milliseconds(contenders(templates_for(letters, query, 1)), letters[query]) for query in queries]
        grown = milliseconds(contenders(templates_for(letters, queries[0], GROWTH)), letters[queries[0]])
        means = {name: np.mean([spent[name] for spent in times]) for name in grown}
        reference = next(iter(means.values()))
        for name, mean in means.items():
            yield [name, f"{mean:.2f} ms", f"{reference / mean:.1f}×", f"{grown[name] / times[0][name]:.1f}×"]


def approximate(query: np.ndarray, templates: list[np.ndarray], radius: int) -> list[object]:
    start = time.thread_time()
    costs = [fastdtw(query, template, radius, lambda a, b: (gap := a - b) @ gap)[0] for template in templates]
    spent = time.thread_time() - start
    excess = np.sqrt(costs) / dtw_distances(query, templates) - 1
    return [radius, f"{spent * 1e3:.0f} ms", excess.mean(), excess.max()]


if __name__ == "__main__":
    letters = list(movements()[0])
    print_table(["Library", "A query", "Speed against dtaidistance", "Time at ten times the templates"], rows(letters))
    print_table(
        ["FastDTW's radius", "A query", "Mean error", "Worst error"],
        (approximate(letters[0], letters[1:], radius) for radius in (1, 10)),
    )
