"""The column of flags, which say of each row whether it is an update or a downdate.

Flags need their header. A column that may be flags under another name, or under none, is refused: taking it for data,
or leaving it out as a label, would turn its downdates into updates.
"""

import re

import numpy as np
from numpy.typing import NDArray

from ...errors import quoted
from ...numbers import Floats
from .._fields.words import FLAG_NAMES, FLAG_WORDS, TRUTH_WORDS, is_missing
from .._table import Table

_LIKE_A_FLAG = re.compile(
    r"""
      [-+−–] | plus | minus | pos(itive)? | neg(ative)?
    | (up|down)(date[ds]?)? | [ud]
    | add(ed)? | (insert|append|subtract)(ed)? | (remove|delete)d? | sub | del | rem
    | drop | keep | in | out | push | pop | enter | leave
    | hinzuf(ü|ue)gen | entfernen | löschen
    | ajouter | retirer | supprimer
    | añadir | agregar | quitar | eliminar
    """,
    re.VERBOSE,
)
_LIKE_A_HEADER_OF_FLAGS = re.compile(r"flag|^(op|operation|action|aktion|sign|direction|mode|update|downdate)s?$")


def find_flag_column(table: Table) -> int | None:
    """Return the index of the column that is headed `flag`, or None if there is none."""
    columns = [column for column, name in enumerate(table.names) if name.lower() in FLAG_NAMES]
    if len(columns) > 1:
        raise table.source.error("more than one column is headed flag. Rename or remove all but one.")
    return columns[0] if columns else None


def read_flags(table: Table, column: int) -> NDArray[np.int8]:
    """Return a column as +1 and −1, or refuse its first cell that is not a flag."""
    flags = _leading_flags(table, column)
    if len(flags) < len(table):
        row = len(flags)
        message = f"{quoted(table.cell(row, column))} is not a flag. Write +1 or update, or -1 or downdate."
        raise table.error(row, column, message)
    return flags.astype(np.int8)


def refuse_unnamed_flags(table: Table, data_columns: list[int], unused_columns: list[int], n: int | None) -> None:
    """In a table with no column headed `flag`, refuse a column that looks like flags. `n` is the factor's order."""
    if not len(table):
        return
    truth_columns = [column for column in data_columns if table.cell(0, column).lower() in TRUTH_WORDS]
    for column in unused_columns + truth_columns:
        _refuse_worded_flags(table, column)
    if len(data_columns) > 1:
        # Flags stand after or before the values of a row, not among them.
        for column in (data_columns[-1], data_columns[0]):
            _refuse_signs(table, column, len(data_columns), n)


def _refuse_worded_flags(table: Table, column: int) -> None:
    """Refuse a column of mostly words such as add and remove, or of two words under a name such as action."""
    # A dash is both a flag and a missing value.
    words = {cell.lower() for cell in set(table.text(column)) if cell in FLAG_WORDS or not is_missing(cell)}
    has_words_of_flags = sum(bool(_LIKE_A_FLAG.fullmatch(word)) for word in words) > len(words) / 2
    has_header_of_flags = 0 < len(words) <= 2 and _LIKE_A_HEADER_OF_FLAGS.search(table.names[column].lower())
    if has_words_of_flags or has_header_of_flags:
        raise table.error(
            0,
            column,
            "the column looks like flags. If so, head that column `flag`, and write +1 or update, -1 or downdate. "
            "If not, name the others with --columns.",
        )


def _refuse_signs(table: Table, column: int, row_length: int, n: int | None) -> None:
    """Refuse a column in which every cell is a valid flag, unless the factor's order or a header shows it is data."""
    flags = _leading_flags(table, column)
    if len(flags) < len(table):
        return
    if table.is_text:
        fix_for_flags = "head that column `flag`"
        fix_for_data = "add a header with other names"
    else:
        fix_for_flags = "save them apart, as `flags` beside `rows` in a .npz or .mat file"
        fix_for_data = "save such a file with flags of +1"

    if n is not None and row_length == n + 1:
        cause = f"the rows have one column too many for a {n} × {n} factor, and this one looks like flags."
        raise table.error(0, column, f"{cause} If so, {fix_for_flags}.")
    has_words = np.isnan(table.values[:, column]).any()
    if has_words:
        raise table.error(0, column, f"the column looks like flags. If so, {fix_for_flags}.")
    # A column of +1 alone is most likely an intercept.
    has_both_signs = flags.min() < flags.max()
    if n is None and table.header is None and has_both_signs:
        cause = "the column holds only +1 and -1, and could be flags or data."
        raise table.error(0, column, f"{cause} For flags, {fix_for_flags}; for data, {fix_for_data}.")


def _leading_flags(table: Table, column: int) -> Floats:
    """Return a column as +1 and −1, up to its first cell that is not a flag."""
    values: Floats = table.values[:, column].copy()
    for row in np.flatnonzero((values != 1) & (values != -1)):
        flag = FLAG_WORDS.get(table.cell(int(row), column).lower()) if np.isnan(values[row]) else None
        if flag is None:
            return values[:row].real
        values[row] = flag
    return values.real
