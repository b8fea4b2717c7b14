"""Pearl's λ messages for every class at once, compiled.

With the class fixed, a naive or tree-augmented network is a forest. The λ messages that reach its roots multiply to
P(evidence | class). Between two observed nodes a message is one table look-up.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from situa_classifiers._compiled import compiled
from situa_classifiers.bayes._graph import CLASS, Parents, parents_first
from situa_sensors._recording import Floats

Ints = NDArray[np.int64]
UNOBSERVED = -1
_NO_PARENT = -1
# Compact tables hold -log p in one byte, in steps of this: within 3% of p, down to p = 1e-7.
_NATS_PER_STEP = 1 / 16


def moved(table: Floats, axis: int, to: int) -> Floats:
    """`np.moveaxis` without its checks, which took a quarter of the time that a model needs to load."""
    order = list(range(table.ndim))
    order.insert(to % table.ndim, order.pop(axis))
    return table.transpose(order)


class ConditionedNetwork:
    """An augmented network's tables, packed for `_pass_messages`."""

    def __init__(self, parents: Parents, tables: Sequence[Floats], *, compact: bool) -> None:
        classes = len(tables[CLASS])
        rows, blocks, offset = [], [], 0
        for node in reversed(parents_first(parents)):
            if node == CLASS:
                continue
            own, table = parents[node], tables[node]
            table = moved(table, own.index(CLASS), -1) if CLASS in own else table[..., None].repeat(classes, -1)
            parent = next((other - 1 for other in own if other != CLASS), _NO_PARENT)
            rows.append((node - 1, parent, table.shape[-2], 1 if parent == _NO_PARENT else len(table), offset))
            blocks.append(table.reshape(-1, classes))
            offset += len(blocks[-1])
        # One row per feature, children first: feature, parent, states, parent's states, first row in the tables.
        self._nodes = np.array(rows, dtype=np.int64).reshape(-1, 5)
        logs = np.log(np.concatenate([*blocks, np.ones((0, classes))]))  # (parent state × state, class)
        self._tables = np.rint(logs / -_NATS_PER_STEP).clip(0, 255).astype(np.uint8) if compact else logs
        self._scale = -_NATS_PER_STEP if compact else 1.0

    def log_likelihoods(self, states: Ints, classes: Ints) -> Floats:
        """log P(row | class) as (rows, classes), for `states` laid out (rows, features)."""
        return _pass_messages(states, classes, self._nodes, self._tables, self._scale)

    def terms(self, states: Ints) -> Floats:
        """log P(feature | parent, class) for one row, as (features, classes). 0 unless both are observed."""
        features, parents, sizes, _, offsets = self._nodes.T
        own, above = states[features], np.where(parents == _NO_PARENT, 0, states[parents])
        seen = (own != UNOBSERVED) & (above != UNOBSERVED)
        terms = np.zeros((len(states), self._tables.shape[1]))
        terms[features[seen]] = self._scale * self._tables[(offsets + above * sizes + own)[seen]]
        return terms


@compiled
def _pass_messages(states: Ints, classes: Ints, nodes: Ints, tables: np.ndarray, scale: float) -> Floats:
    out = np.zeros((len(states), len(classes)))
    widest = 1
    for i in range(len(nodes)):
        widest = max(widest, nodes[i, 2])
    log_λ = np.empty((0, widest, len(classes)))  # made when an unobserved node first needs it
    heard = np.empty(len(nodes), np.bool_)  # whether a message has reached this unobserved node
    for row in range(len(states)):
        heard[:] = False
        for i in range(len(nodes)):
            node, parent, size, parent_size, offset = nodes[i, 0], nodes[i, 1], nodes[i, 2], nodes[i, 3], nodes[i, 4]
            state = states[row, node]
            parent_state = 0 if parent == _NO_PARENT else states[row, parent]
            if state != UNOBSERVED and parent_state != UNOBSERVED:
                entries = tables[offset + parent_state * size + state]
                for c in range(len(classes)):
                    out[row, c] += scale * entries[classes[c]]
            elif state != UNOBSERVED or heard[node]:  # with no evidence at or below it, a node's message is all ones
                if not len(log_λ):
                    log_λ = np.empty((len(nodes), widest, len(classes)))
                if parent_state == UNOBSERVED and not heard[parent]:
                    log_λ[parent] = 0.0
                    heard[parent] = True
                for u in range(parent_size):
                    if parent_state != UNOBSERVED and u != parent_state:
                        continue
                    first = offset + u * size
                    for c in range(len(classes)):
                        if state != UNOBSERVED:
                            message = scale * tables[first + state, classes[c]]
                        else:
                            top, total = -np.inf, 0.0
                            for x in range(size):
                                top = max(top, scale * tables[first + x, classes[c]] + log_λ[node, x, c])
                            for x in range(size):
                                total += math.exp(scale * tables[first + x, classes[c]] + log_λ[node, x, c] - top)
                            message = top + math.log(total)
                        if parent_state == UNOBSERVED:
                            log_λ[parent, u, c] += message
                        else:
                            out[row, c] += message
    return out
