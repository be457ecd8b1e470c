"""A matrix as an Excel workbook.

openpyxl keeps a sheet in a temporary file of its own, and does not cope with a full disk there. Most of this module
turns the ways in which it then fails into an `OSError`.
"""

import io
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from ...numbers import Floats
from .spelling import spell

_NO_ROOM = "the temporary folder has no room for the sheet"


def write_workbook(path: Path, matrix: Floats) -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    sheet = book.create_sheet("factor")
    try:
        _fill(sheet, matrix)
    except BaseException as error:
        # A sheet that is left open prints a traceback when it is collected.
        with suppress(Exception):
            sheet.close()
        if type(error).__module__ == "lxml.etree":  # which openpyxl uses where it is installed
            raise OSError(_NO_ROOM) from error
        raise

    content = io.BytesIO()
    book.save(content)
    # lxml does not notice when the last of its buffer finds no room.
    with ZipFile(content) as archive:
        if not archive.read("xl/worksheets/sheet1.xml").rstrip().endswith(b"</worksheet>"):
            raise OSError(_NO_ROOM)
    path.write_bytes(content.getbuffer())


def _fill(sheet: Any, matrix: Floats) -> None:
    from openpyxl.cell import WriteOnlyCell

    # openpyxl rounds a float to 16 digits, so it gets all 17 as text that is marked as a number ("n").
    # Excel's complex numbers are strings ("s").
    data_type = "s" if np.iscomplexobj(matrix) else "n"
    for row in matrix:
        cells = [WriteOnlyCell(sheet, text) for text in spell(row, imaginary_unit="i")]
        for cell in cells:
            cell.data_type = data_type
        sheet.append(cells)
    sheet.close()
