"""Spreadsheets (.xlsx, .xls and .ods), as a bundle with one CSV file for each sheet."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, time
from functools import partial
from typing import IO, Any
from xml.etree import ElementTree

from situa_sensors._errors import InputError
from situa_sensors.formats._bundle import Bundle, Member
from situa_sensors.formats._reading import Reading
from situa_sensors.formats._text import refuse_size
from situa_sensors.formats._xml_size import refuse_costly_xml

MAX_WORKBOOK_BYTES = 2**29  # unpacked
MAX_CELLS = 20_000_000
_MAX_TEXT_BYTES = 2**28
# An empty row costs as much to walk as this many cells, and a sheet may state millions of them in a few bytes.
_CELLS_A_ROW = 8
_TABLE, _OFFICE = (f"{{urn:oasis:names:tc:opendocument:xmlns:{space}:1.0}}" for space in ("table", "office"))
_Sheets = Iterator[tuple[str, Iterable[Sequence[Any]]]]


def is_xls(head: bytes) -> bool:
    return head.startswith(b"\xd0\xcf\x11\xe0")


def is_zipped_workbook(bundle: Bundle) -> bool:
    return "xl/workbook.xml" in bundle.members or {"mimetype", "content.xml"} <= bundle.members.keys()


def zipped_sheets(bundle: Bundle, file: IO[bytes], reading: Reading) -> Bundle:
    ods = bundle.members.get("content.xml")

    def sheets() -> _Sheets:
        with zipfile.ZipFile(file) as archive:  # also the members that the bundle hides, since a sheet may be any
            refuse_size(sum(own.file_size for own in archive.infolist()), MAX_WORKBOOK_BYTES, reading.name)
            for entry in archive.infolist():
                with archive.open(entry) as part:
                    refuse_costly_xml(part, reading.name)
        return _ods(ods) if ods else _xlsx(file)

    return _as_bundle(sheets, reading.name)


def xls_sheets(chunks: Iterator[bytes], reading: Reading) -> Bundle:
    data = bytearray()
    for chunk in chunks:
        data += chunk
        refuse_size(len(data), MAX_WORKBOOK_BYTES, reading.name)
    return _as_bundle(partial(_xls, bytes(data)), reading.name)


def _as_bundle(sheets: Callable[[], _Sheets], name: str) -> Bundle:
    members, cells, characters = {}, 0, 0
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            for title, rows in sheets():
                text = io.StringIO()
                writer = csv.writer(text, lineterminator="\n")
                for row in rows:
                    cells += max(len(row), _CELLS_A_ROW)
                    if cells > MAX_CELLS:
                        raise InputError(f"{name}: has more than the limit of {MAX_CELLS:,} cells. Save it as CSV.")
                    # Before any is copied: one long text can be named by every cell of every sheet.
                    characters += sum(len(cell) for cell in row if isinstance(cell, str))
                    refuse_size(characters, _MAX_TEXT_BYTES, f"{name}, the text of its cells")
                    own = [_text(cell) for cell in row]
                    if any(own[1:]):
                        writer.writerow(own)
                    else:  # a CSV file that was opened with the wrong separator has each line in one cell
                        text.write("".join(own) + "\n")
                data = text.getvalue().encode(errors="replace")
                members[title] = Member(len(data), partial(io.BytesIO, data))
    except (InputError, ImportError):
        raise
    except Exception:  # the libraries raise every kind for a damaged file
        raise InputError(f"{name}: the spreadsheet is damaged or locked. Save it again, or as CSV.") from None
    return Bundle(members)


def _text(cell: object) -> str:
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))  # so that a label 1 is not 1.0
    return "" if cell is None else " ".join(str(cell).splitlines())


def _xlsx(file: IO[bytes]) -> _Sheets:
    import openpyxl

    for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets:
        sheet.reset_dimensions()  # some programs state the wrong ones
        yield sheet.title, sheet.iter_rows(values_only=True)


def _xls(data: bytes) -> _Sheets:
    import xlrd

    _refuse_loops(xlrd.compdoc.CompDoc(data, logfile=io.StringIO()))
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment if cell.value >= 1 else moment.time()
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        yield sheet.name, ([value(cell) for cell in row] for row in sheet.get_rows())


def _refuse_loops(container: Any) -> None:
    """xlrd would follow a circular chain of short sectors for ever."""
    for entry in container.dirlist:
        if entry.name.lower() in ("workbook", "book") and entry.tot_size < container.min_size_std_stream:
            sector, seen = entry.first_SID, set()
            while sector >= 0:
                if sector in seen:
                    raise ValueError("a chain of sectors is circular")
                seen.add(sector)
                sector = container.SSAT[sector]


def _ods(content: Member) -> _Sheets:
    with content.open() as file:
        events = ElementTree.iterparse(file, ("start", "end"))
        for event, element in events:
            if event == "start" and element.tag == f"{_TABLE}table":
                yield element.get(f"{_TABLE}name", ""), _ods_rows(events)


def _ods_rows(events: Iterator[tuple[str, Any]]) -> Iterator[list[str]]:
    for event, element in events:
        if event == "end" and element.tag == f"{_TABLE}table":
            return
        if event == "end" and element.tag == f"{_TABLE}table-row":
            row: list[str] = []
            for cell in element:
                # A sheet ends by repeating an empty cell and an empty row to its edges.
                row += [_ods_value(cell)] * min(int(cell.get(f"{_TABLE}number-columns-repeated", 1)), 1024 - len(row))
            while row and not row[-1]:
                row.pop()
            for _ in range(int(element.get(f"{_TABLE}number-rows-repeated", 1)) if row else 1):
                yield row
            element.clear()


def _ods_value(cell: Any) -> str:
    if duration := cell.get(f"{_OFFICE}time-value"):  # PT09H25M20.04S
        return str(duration.strip("PTS").replace("H", ":").replace("M", ":"))
    return str(cell.get(f"{_OFFICE}value") or cell.get(f"{_OFFICE}date-value") or "".join(cell.itertext()))
