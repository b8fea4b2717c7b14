"""BIF, the text form of the Interchange Format for Bayesian Networks (version 0.15)."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from situa_classifiers.bayes._blocks import (
    Blocks,
    Definition,
    LineError,
    Variable,
    at_line,
    declared_states,
    number_rows,
    parse_numbers,
    table_shape,
)
from situa_classifiers.bayes._tables import MAX_CELLS, check_cells, row_name
from situa_sensors import InputError
from situa_sensors._errors import listing, quote
from situa_sensors._recording import Floats

# A row of a table is one, and holds two numbers at least. The rest is for the nodes themselves.
_MAX_STATEMENTS = MAX_CELLS // 2 + 1_000_000
_STRING = r'"[^"\n]*"'
_STRING_OR_COMMENT = re.compile(rf"{_STRING}|//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
# The format allows any text between blocks. The bound keeps a file of keywords from being scanned over and over.
_OPENING = re.compile(r'\b(network|variable|probability)(?=[\s("{])([^{};]{0,4096}+)\{', re.IGNORECASE)
_STATEMENT = re.compile(rf'\s*+(?:(\}})|((?:[^;{{}}"]++|{_STRING}|\{{[^{{}}]*+\}})*+);)')
_TYPE = re.compile(r"type\s+discrete\s*\[\s*(\d{1,9})\s*\]\s*\{(.*)\}", re.DOTALL | re.IGNORECASE)
_KEYWORD = re.compile(r"(property|table|default)\b(.*)", re.DOTALL | re.IGNORECASE)
_COMMA_PARTED = re.compile(rf'{_STRING}|[^,|"\s][^,|"]*')
_SPACE_PARTED = re.compile(rf'{_STRING}|[^,|"\s]+')


class _Block(NamedTuple):
    kind: str
    heading: str
    statements: list[tuple[int, str]]  # each with its line
    line: int


def parse_bif(text: str) -> Blocks:
    if text.count(";") + text.count("{") > _MAX_STATEMENTS:
        raise LineError(1, f"there are more than the limit of {_MAX_STATEMENTS:,} statements; split the network")
    blocks = list(_blocks(_STRING_OR_COMMENT.sub(_without_comment, text)))
    variables = [_variable(block) for block in blocks if block.kind == "variable"]
    states = declared_states(variables)
    definitions, cells = [], 0
    for block in blocks:
        if block.kind == "probability":
            with at_line(block.line):
                node, *parents = _family(block.heading, states)
                shape = table_shape(node, parents, states)
                cells += math.prod(shape)
                check_cells([[cells]])  # before any is made: with `default`, one line can ask for a table of any size
                definitions.append(Definition(node, parents, _table(block, node, parents, states, shape), block.line))
    return variables, definitions


def bif_text(variables: Sequence[Variable], definitions: Sequence[Definition]) -> str:
    # pgmpy finds blocks by their line ends, so this layout matters.
    lines = ["network situa {", "}"]
    for variable in variables:
        lines.append(f"variable {variable.name} {{")
        lines.append(f"  type discrete [ {len(variable.states)} ] {{ {', '.join(variable.states)} }};")
        lines += [*(f"  property {text};" for text in variable.properties), "}"]
    states = {variable.name: variable.states for variable in variables}
    for definition in definitions:
        rows = number_rows(definition.table, ", ")
        if definition.parents:
            lines.append(f"probability ( {definition.name} | {', '.join(definition.parents)} ) {{")
            cases = product(*(states[parent] for parent in definition.parents))
            lines += (f"  ({', '.join(case)}) {row};" for case, row in zip(cases, rows, strict=True))
        else:
            lines += [f"probability ( {definition.name} ) {{", f"  table {rows[0]};"]
        lines.append("}")
    return "\n".join([*lines, ""])


def _without_comment(match: re.Match[str]) -> str:
    return match[0] if match[0].startswith('"') else " " + "\n" * match[0].count("\n")


def _blocks(text: str) -> Iterator[_Block]:
    line, counted, position = 1, 0, 0

    def line_at(place: int) -> int:
        nonlocal line, counted
        line, counted = line + text.count("\n", counted, place), place
        return line

    while opening := _OPENING.search(text, position):
        block = _Block(opening[1].lower(), opening[2].strip(), [], line_at(opening.start()))
        position = opening.end()
        while (statement := _STATEMENT.match(text, position)) and not statement[1]:
            if statement[2]:
                block.statements.append((line_at(statement.start(2)), statement[2].rstrip()))
            position = statement.end()
        if not statement:
            rest = text[position:].lstrip()
            found = quote(rest.partition("\n")[0]) if rest else "the end of the file"
            raise LineError(
                line_at(len(text) - len(rest)),
                f'expected a statement that ends in ";", or the "}}" of the block on line {block.line}, '
                f"found {found}; add what is missing",
            )
        position = statement.end()
        yield block


def _names(text: str, expected: int) -> list[str]:
    """Commas are optional, yet some programs write names with spaces and no quotes. The count tells which it is."""
    names = _COMMA_PARTED.findall(text)
    if len(names) != expected and len(spaced := _SPACE_PARTED.findall(text)) == expected:
        names = spaced
    return [name.strip().strip('"') for name in names]


def _variable(block: _Block) -> Variable:
    variable = Variable(block.heading.strip('"'), [], line=block.line)
    for line, statement in block.statements:
        if (declared := _TYPE.fullmatch(statement)) and not variable.states:
            variable.states = _names(declared[2], size := int(declared[1]))
            if len(variable.states) != size:
                raise LineError(
                    line, f"{quote(variable.name)} declares {size} states but lists {len(variable.states)}; correct one"
                )
        elif (keyword := _KEYWORD.match(statement)) and keyword[1].lower() == "property":
            variable.properties.append(keyword[2])
        else:
            raise LineError(
                line, f'expected one "type discrete [ 2 ] {{ yes, no }};" and any properties, found {quote(statement)}'
            )
    return variable


def _family(heading: str, states: Mapping[str, Sequence[str]]) -> list[str]:
    """The node and then its parents, from `( node | parent, parent )`."""
    names = [
        word.strip('"')
        for name in map(str.strip, _COMMA_PARTED.findall(heading[1:-1]))
        for word in ([name] if name in states else _SPACE_PARTED.findall(name))
    ]
    if not (names and heading.startswith("(") and heading.endswith(")")):
        raise InputError(f'expected "probability ( node | parent, parent )", found {quote(heading)}')
    return names


def _table(
    block: _Block, node: str, parents: Sequence[str], states: Mapping[str, Sequence[str]], shape: tuple[int, ...]
) -> Floats:
    table, filled = np.zeros(shape), np.zeros(shape[:-1], bool)
    places = [{state: place for place, state in enumerate(states[parent])} for parent in parents]
    default = None
    for line, statement in block.statements:
        with at_line(line):
            keyword = _KEYWORD.match(statement)
            match keyword[1].lower() if keyword else statement[0]:
                case "property":
                    pass
                case "default" if keyword:
                    default = parse_numbers(keyword[2], node, shape[-1:])
                case "table" if keyword:  # here the node's own state changes slowest
                    if filled.any():
                        raise InputError(f"the probabilities of {quote(node)} are given twice; remove one")
                    table = np.moveaxis(parse_numbers(keyword[2], node, (shape[-1], *shape[:-1])), 0, -1)
                    filled[...] = True
                case "(" if ")" in statement:
                    case, _, numbers = statement[1:].rpartition(")")
                    if ")" in case and "\n" in case and "(" in case.partition(")")[2]:
                        raise InputError('this row runs into the next; end it with ";"')
                    row = _row(_names(case, len(parents)), parents, places)
                    if filled[row]:
                        raise InputError(f"{row_name(node, parents, states, row)} are given twice; remove one")
                    table[row], filled[row] = parse_numbers(numbers, node, shape[-1:]), True
                case _:
                    raise InputError(f'expected "table" or a row like "(yes) 0.2, 0.8;", found {quote(statement)}')
    if default is not None:
        table[~filled] = default
    elif not filled.all():
        raise InputError(f"{row_name(node, parents, states, np.argwhere(~filled)[0])} are missing; add them")
    return table


def _row(names: Sequence[str], parents: Sequence[str], places: Sequence[Mapping[str, int]]) -> tuple[int, ...]:
    if len(names) != len(parents):
        raise InputError(f"expected a state for each parent ({listing(parents)}), found {quote(', '.join(names))}")
    for name, parent, own in zip(names, parents, places, strict=True):
        if name not in own:
            raise InputError(f"{quote(parent)} has no state {quote(name)}; choose from: {listing(own)}")
    return tuple(own[name] for name, own in zip(names, places, strict=True))
