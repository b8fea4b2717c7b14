"""What BIF and XMLBIF have in common: a block that declares each node, and a block that holds each table."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from situa_classifiers.bayes._tables import MAX_CELLS, checked_parents, checked_states
from situa_sensors import InputError
from situa_sensors._errors import quote
from situa_sensors._recording import Floats


class LineError(InputError):
    """A problem in a file whose name the caller knows."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(problem)
        self.line = line


@dataclass
class Variable:
    name: str
    states: Sequence[str]
    properties: list[str] = field(default_factory=list)  # each is `key = value`
    line: int = 0


@dataclass
class Definition:
    name: str
    parents: Sequence[str]
    table: Floats  # (first parent, …, last parent, node)
    line: int = 0


Blocks = tuple[list[Variable], list[Definition]]


@contextmanager
def at_line(line: int) -> Iterator[None]:
    """Gives a line to the errors that have none yet."""
    try:
        yield
    except LineError:
        raise
    except InputError as error:
        raise LineError(line, str(error)) from None


def declared_states(variables: Sequence[Variable]) -> dict[str, Sequence[str]]:
    states: dict[str, Sequence[str]] = {}
    for variable in variables:
        with at_line(variable.line):
            if variable.name in states:
                raise InputError(f"{quote(variable.name)} is declared twice; remove or rename one")
            states[variable.name] = checked_states(variable.name, variable.states)
    return states


def table_shape(node: str, parents: Sequence[str], states: Mapping[str, Sequence[str]]) -> tuple[int, ...]:
    if node not in states:
        raise InputError(f"there is a table for {quote(node)}, which is not a node; check its spelling, or declare it")
    return tuple(len(states[name]) for name in (*checked_parents(node, parents, states), node))


def parse_numbers(text: str, node: str, shape: Sequence[int]) -> Floats:
    """Numbers parted by commas or spaces, as an array of this shape."""
    words = text.replace(",", " ").split(maxsplit=MAX_CELLS)
    if len(words) > MAX_CELLS:
        raise InputError(f"{quote(node)} has more than the limit of {MAX_CELLS:,} probabilities; split the network")
    numbers = []
    for word in words:
        try:
            numbers.append(float(word))
        except ValueError:
            raise InputError(
                f"expected a probability of {quote(node)}, found {quote(word)}; write it like 0.25, "
                "and check the punctuation before it"
            ) from None
    if len(numbers) != math.prod(shape):
        raise InputError(
            f"expected {math.prod(shape)} probabilities of {quote(node)}, found {len(numbers)}; "
            "give one for each state, with a point for decimals"
        )
    return np.array(numbers).reshape(shape)


def number_rows(table: Floats, separator: str) -> list[str]:
    """Each row as text, with the digits that read back as the same numbers."""
    return [separator.join(map(repr, row)) for row in table.reshape(-1, table.shape[-1]).tolist()]
