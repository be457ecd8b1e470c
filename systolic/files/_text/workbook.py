"""Excel workbooks. A sheet becomes tab-separated lines, so titles and headers are found as in text."""

from __future__ import annotations

import datetime
import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from itertools import chain
from typing import TYPE_CHECKING, Any
from zipfile import ZipFile

from .._source import Source
from .._table import Table
from .reader import SPARE_COLUMNS, read_lines

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell

# The values of a row's cells, with None for an empty cell. An empty row has no cells at all.
Row = tuple[object, ...]
Sheet = list[Row]

# The member that every workbook's archive has.
WORKBOOK_MEMBER = "xl/workbook.xml"

_MAX_UNPACKED_BYTES = 2**30
# Real sheets shrink some 5 to 20 times. A small workbook is harmless however well it packs.
_MAX_PACKING_RATIO = 100
_HARMLESS_UNPACKED_BYTES = 2**23
_MAX_SHEET_ROWS = 2**20
_MAX_SHEET_CELLS = 50_000_000

_ASKS_TO_BE_COMPUTED = re.compile(rb"""fullCalcOnLoad=["'](1|true)|calcOnSave=["'](0|false)""")
_STRICT_NAMESPACE = re.compile(rb"""xmlns(:\w+)?=["']http://purl\.oclc\.org/ooxml/spreadsheetml/""")
# Stands for a formula in a sheet that was read without the formulas' values.
_FORMULA = object()


def read_workbook(data: bytes, archive: ZipFile, source: Source) -> Table:
    """Read the one visible sheet that holds data. `archive` is `data`, opened as a zip file."""
    _check_unpacked_size(len(data), archive, source)
    # openpyxl warns of styles and extensions, which do not matter here.
    with source.parsing("an Excel workbook"), warnings.catch_warnings(action="ignore"):
        # openpyxl finds no sheets in such a workbook, and does not say why.
        if _STRICT_NAMESPACE.search(archive.read(WORKBOOK_MEMBER)):
            raise source.error(
                "is a Strict Open XML workbook, which is not read. Save it as an ordinary Excel workbook, or as CSV."
            )
        sheets = _read_values(data, archive, source)
    sheet = _choose_sheet(sheets, source)

    width = max(map(len, sheet), default=0)
    # Titles and empty rows do not count toward a matrix's order, so the rows are checked in full only later.
    row_count = len(sheet) if source.role == "table" else 1
    source.check_size(row_count, width, spare_columns=SPARE_COLUMNS)
    return read_lines([_as_line(row, width) for row in sheet], source, separator="\t")


def _check_unpacked_size(packed_bytes: int, archive: ZipFile, source: Source) -> None:
    unpacked = sum(member.file_size for member in archive.infolist())
    limit = min(_MAX_UNPACKED_BYTES, max(_HARMLESS_UNPACKED_BYTES, _MAX_PACKING_RATIO * packed_bytes))
    if unpacked > limit:
        raise source.error(f"unpacks to {unpacked:,} bytes, past its limit of {limit:,}. Save it as CSV.")


def _read_values(data: bytes, archive: ZipFile, source: Source) -> dict[str, Sheet]:
    """Return the visible sheets by title, with the saved value of each formula."""
    # openpyxl gives either the formulas or their values, so a workbook with formulas is read twice.
    with_formulas = _read_sheets(data, source, formula_values=False)
    if not any(_FORMULA in _cells_of(sheet) for sheet in with_formulas.values()):
        return with_formulas
    with_values = _read_sheets(data, source, formula_values=True)
    is_stale = bool(_ASKS_TO_BE_COMPUTED.search(archive.read(WORKBOOK_MEMBER)))
    for title, sheet in with_values.items():
        saved_values = _saved_values(with_formulas[title], sheet, source.skip)
        _check_computed(title, saved_values, source, is_stale=is_stale)
    return with_values


def _read_sheets(data: bytes, source: Source, *, formula_values: bool) -> dict[str, Sheet]:
    from openpyxl import load_workbook

    with closing(load_workbook(io.BytesIO(data), read_only=True, data_only=formula_values)) as book:
        visible = [worksheet for worksheet in book.worksheets if worksheet.sheet_state == "visible"]
        return {worksheet.title: list(_read_rows(worksheet, source)) for worksheet in visible}


def _read_rows(worksheet: Any, source: Source) -> Iterator[Row]:
    """Yield the rows of one of openpyxl's read-only sheets, and stop at the limits."""
    worksheet.reset_dimensions()  # some writers declare too few rows, which would be lost
    width = 0
    for count, cells in enumerate(worksheet.iter_rows(), 1):
        row = tuple(map(_value_of, cells))
        width = max(width, len(row))
        if count > _MAX_SHEET_ROWS or (row and count * width > _MAX_SHEET_CELLS):
            raise source.error(
                f"sheet {worksheet.title!r} is past the limit of {_MAX_SHEET_CELLS:,} cells. Save it as CSV."
            )
        is_empty = row.count(None) == len(row)
        yield () if is_empty else row


def _value_of(cell: ReadOnlyCell) -> object:
    if cell.data_type == "f":
        return _FORMULA
    # A formula that gave "" is saved as text without a value.
    if cell.value is None and cell.data_type == "str":
        return ""
    return cell.value


def _cells_of(sheet: Sheet) -> Iterator[object]:
    return chain.from_iterable(sheet)


def _saved_values(with_formulas: Sheet, with_values: Sheet, skip: int) -> dict[int, dict[int, object]]:
    """Return the saved value of each formula below the skipped lines, by column and then by line."""
    saved: dict[int, dict[int, object]] = defaultdict(dict)
    for line, (formulas, values) in enumerate(zip(with_formulas, with_values, strict=True), 1):
        for column, cell in enumerate(formulas):
            if cell is _FORMULA and line > skip:
                saved[column][line] = values[column] if values else None
    return saved


def _check_computed(title: str, saved_values: dict[int, dict[int, object]], source: Source, *, is_stale: bool) -> None:
    """Refuse formulas that were never computed. Libraries that write them save nothing or 0 in place of a value.

    Zeros count as such placeholders only if they fill a column, in a workbook that asks to be recalculated.
    """
    for column, by_line in saved_values.items():
        are_placeholders = is_stale and all(value in (0, "") for value in by_line.values())
        for line, value in by_line.items():
            if value is None or are_placeholders:
                raise source.error(
                    f"its formulas have no saved values: column {column + 1} of sheet {title!r} was never computed. "
                    "Open the workbook in Excel, recalculate it and save it.",
                    line,
                )


def _choose_sheet(sheets: dict[str, Sheet], source: Source) -> Sheet:
    """Return the only sheet with numbers, or else the only sheet with anything in it."""
    titles = [title for title, sheet in sheets.items() if _has_numbers(sheet)]
    if not titles:
        titles = [title for title, sheet in sheets.items() if _has_content(sheet)]
    if len(titles) > 1:
        raise source.error(f"has data on several sheets ({', '.join(titles)}). Hide all but the one to read.")
    return sheets[titles[0]] if titles else []


def _has_numbers(sheet: Sheet) -> bool:
    return any(isinstance(value, int | float) for value in _cells_of(sheet))


def _has_content(sheet: Sheet) -> bool:
    return any(value not in (None, "") for value in _cells_of(sheet))


def _as_line(row: Row, width: int) -> str:
    if not row:
        return ""
    padding = [""] * (width - len(row))
    return "\t".join([*map(_as_text, row), *padding])


def _as_text(value: object) -> str:
    """Return a value as a cell of text, with no tab or line break in it."""
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()  # Excel keeps a date as its midnight
    if not isinstance(value, str):
        return str(value)
    text = " ".join(value.split())
    if '"' in text:
        return '"' + text.replace('"', '""') + '"'
    return text
