"""Measures a workbook's XML before a library builds objects from it."""

from contextlib import suppress
from typing import IO, NoReturn
from xml.parsers import expat

from situa_sensors._errors import InputError

_MAX_DEPTH = 64
# The readers let go of a row once it is read, and hold all else. A sheet's million texts take two elements each.
_MAX_HELD_ELEMENTS = 2_500_000
_ROWS = {"row", "table-row"}
# A sheet has 16,384 columns, and a cell a few elements.
_MAX_ROW_ELEMENTS = 100_000


def refuse_costly_xml(file: IO[bytes], name: str) -> None:
    """What is not XML, or is broken, is left for the reader to judge."""
    depth = held = in_row = row_depth = 0

    def refuse(problem: str) -> NoReturn:
        raise InputError(f"{name}: its XML {problem}. Save it again, or as CSV.")

    def opened(tag: str, attributes: object) -> None:
        nonlocal depth, held, in_row, row_depth
        depth += 1
        if row_depth:
            in_row += 1
        else:
            held += 1
            if tag.rpartition(":")[2] in _ROWS:
                in_row, row_depth = 0, depth
        if depth > _MAX_DEPTH:
            refuse(f"is nested past the limit of {_MAX_DEPTH} levels")
        if in_row > _MAX_ROW_ELEMENTS or held > _MAX_HELD_ELEMENTS:
            refuse(f"is past the limit of {_MAX_ROW_ELEMENTS:,} elements in a row, or {_MAX_HELD_ELEMENTS:,} others")

    def closed(tag: str) -> None:
        nonlocal depth, row_depth
        if depth == row_depth:
            row_depth = 0
        depth -= 1

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.EntityDeclHandler = lambda *declared: refuse("declares an entity, which is not allowed")
    with suppress(expat.ExpatError):
        parser.ParseFile(file)
