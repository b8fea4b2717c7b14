"""XMLBIF, the XML form of the Interchange Format for Bayesian Networks (version 0.3)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from itertools import count
from typing import NoReturn
from xml.parsers import expat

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
from situa_sensors._errors import quote

# The format needs four levels. Far more would overflow the stack when the tree is freed.
_MAX_DEPTH = 32
# Each takes about 300 bytes of memory. A table is one, however many numbers it holds.
_MAX_ELEMENTS = 1_000_000


@dataclass(slots=True)
class _Element:
    tag: str
    line: int
    kind: str = ""  # the TYPE attribute
    pieces: list[str] = field(default_factory=list)
    children: list["_Element"] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def all(self, tag: str) -> list["_Element"]:
        return [child for child in self.children if child.tag == tag]

    def one(self, tag: str) -> "_Element":
        if len(found := self.all(tag)) != 1:
            place = f"<{self.tag}>" if self.tag else "an XMLBIF file"
            raise LineError(self.line, f"{place} must have one <{tag}>, but this has {len(found)}")
        return found[0]


def parse_xmlbif(text: str) -> Blocks:
    network = _tree(text).one("BIF").one("NETWORK")
    variables = [_variable(element) for element in network.all("VARIABLE")]
    states = declared_states(variables)
    definitions = []
    for element in network.all("DEFINITION"):
        node, parents, table = element.one("FOR").text, [e.text for e in element.all("GIVEN")], element.one("TABLE")
        with at_line(element.line):
            shape = table_shape(node, parents, states)
        with at_line(table.line):
            definitions.append(Definition(node, parents, parse_numbers(table.text, node, shape), table.line))
    return variables, definitions


def xmlbif_text(variables: Sequence[Variable], definitions: Sequence[Definition]) -> str:
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<BIF VERSION="0.3">', "<NETWORK>", "<NAME>situa</NAME>"]
    for variable in variables:
        lines += ['<VARIABLE TYPE="nature">', f"  <NAME>{variable.name}</NAME>"]
        lines += (f"  <OUTCOME>{state}</OUTCOME>" for state in variable.states)
        lines += (f"  <PROPERTY>{escape(text, quote=False)}</PROPERTY>" for text in variable.properties)
        lines.append("</VARIABLE>")
    for definition in definitions:
        lines += ["<DEFINITION>", f"  <FOR>{definition.name}</FOR>"]
        lines += (f"  <GIVEN>{parent}</GIVEN>" for parent in definition.parents)
        lines += ["  <TABLE>", *(f"    {row}" for row in number_rows(definition.table, " ")), "  </TABLE>"]
        lines.append("</DEFINITION>")
    return "\n".join([*lines, "</NETWORK>", "</BIF>", ""])


def _variable(element: _Element) -> Variable:
    name = element.one("NAME").text
    if element.kind.lower() in ("decision", "utility"):
        raise LineError(element.line, f"{quote(name)} is a {element.kind} node of an influence diagram; remove it")
    states, properties = ([child.text for child in element.all(tag)] for tag in ("OUTCOME", "PROPERTY"))
    return Variable(name, states, properties, element.line)


def _tree(text: str) -> _Element:
    """Through expat itself, which tells each element's line, and fetches nothing unless given a way to."""
    parser = expat.ParserCreate()
    parser.buffer_text = parser.specified_attributes = True
    start = len(text) - len(text.lstrip())  # XML allows nothing before its declaration, but editors leave blank lines
    skipped = text.count("\n", 0, start)
    open_elements, counted = [_Element("", 1 + skipped)], count(1)

    def open_element(tag: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + skipped
        if len(open_elements) > _MAX_DEPTH:
            raise LineError(line, "the elements are nested too deeply for XMLBIF; check that it is the right file")
        if next(counted) > _MAX_ELEMENTS:
            raise LineError(line, f"there are more than the limit of {_MAX_ELEMENTS:,} elements; split the network")
        element = _Element(tag.upper(), line, attributes.get("TYPE", attributes.get("type", "")))
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse_entity(name: str, *_: object) -> NoReturn:
        raise LineError(
            parser.CurrentLineNumber + skipped, f"the XML entity {quote(name)} is not allowed; write its text in place"
        )

    parser.StartElementHandler = open_element
    parser.EndElementHandler = lambda tag: open_elements.pop()
    parser.CharacterDataHandler = lambda piece: open_elements[-1].pieces.append(piece)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(text[start:], True)
    except expat.ExpatError as error:
        raise LineError(
            error.lineno + skipped, f"the XML is broken ({expat.ErrorString(error.code)}); mend it, or export it again"
        ) from None
    return open_elements[0]
