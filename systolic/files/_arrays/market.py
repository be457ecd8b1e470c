"""Matrix Market files: a banner, a line of sizes, and then an entry on each line.

They are text, and go through the same number parser as a table, so a fault is reported with its line.
"""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...numbers import Floats
from .._source import Source
from .._table import Table
from .._text.layout import TableLayout
from .._text.lines import Lines, sort_lines
from .._text.reader import table_of_text
from .._text.splitting import SPACES
from .._text.values import parse_rows

Indices = NDArray[np.intp]

_BANNER = re.compile(
    r"""
    \s* %+ matrixmarket \s+ matrix
    \s+ (?P<storage>coordinate|array)
    \s+ (?P<field>\S+)
    \s+ (?P<symmetry>\S+) \s*
    """,
    re.VERBOSE,
)
# For each field, the numbers that make a value.
_PARTS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
# For each symmetry, what an entry is on the other side of the diagonal.
_MIRRORS = {"symmetric": np.positive, "skew-symmetric": np.negative, "hermitian": np.conjugate}

_HEAD_LENGTH = 1000
_MOST_CHARACTERS_SHOWN = 80
_TOO_LONG_FOR_A_SIZE = 30


@dataclass(frozen=True)
class _Banner:
    """What the first line declares."""

    # A sparse file lists entries with their row and column. A dense file lists all values, column by column.
    is_sparse: bool
    field: str
    symmetry: str

    @property
    def is_mirrored(self) -> bool:
        """Whether the file holds only one triangle."""
        return self.symmetry != "general"

    @property
    def first_diagonal(self) -> int:
        """How far from the main diagonal a dense triangle starts. A skew-symmetric matrix leaves out its zeros."""
        return 1 if self.symmetry == "skew-symmetric" else 0

    @property
    def entry_width(self) -> int:
        """The count of numbers on an entry's line."""
        if self.is_sparse:
            return 2 + _PARTS[self.field]
        # SciPy writes the values of a dense matrix even if it is told that they are a pattern.
        return max(1, _PARTS[self.field])


def is_market(text: str) -> bool:
    return bool(re.match(r"\s*%+MatrixMarket", text[:_HEAD_LENGTH], re.IGNORECASE))


def read_market(texts: list[str], source: Source) -> Table:
    """Read the lines of a Matrix Market file as a full matrix."""
    banner = _read_banner(texts, source)
    lines = sort_lines(texts, source)  # which sets the banner aside as a comment
    shape = _read_shape(lines, banner, source)
    lines.drop_first(1)
    entries = _read_entries(lines, banner, source)
    values = _values_of(entries, banner)

    row_count, column_count = shape
    if banner.is_sparse:
        rows, columns = _positions(entries, shape, banner)
    elif banner.is_mirrored:
        # The lower triangle column by column is the transpose of the upper triangle row by row.
        columns, rows = np.triu_indices(row_count, banner.first_diagonal)
    else:
        return Table(source, values.reshape(column_count, row_count).T)

    if banner.is_mirrored:
        rows, columns, values = _with_other_triangle(rows, columns, values, banner)
    # Repeated entries add up, as in the sparse matrix that they were written from. A sum that starts from −0 keeps the
    # sign of a zero.
    matrix = np.zeros(shape, values.dtype)
    matrix[rows, columns] = -np.zeros_like(values)
    np.add.at(matrix, (rows, columns), values)
    return Table(source, matrix)


def _read_banner(texts: list[str], source: Source) -> _Banner:
    text = next(text for text in texts if text.strip())
    match = _BANNER.fullmatch(text.lower())
    if match is None or match["field"] not in _PARTS or match["symmetry"] not in ("general", *_MIRRORS):
        shown = text.strip()[:_MOST_CHARACTERS_SHOWN]
        raise source.error(f"{shown!r} is not supported. Save the matrix with scipy.io.mmwrite.")
    return _Banner(is_sparse=match["storage"] == "coordinate", field=match["field"], symmetry=match["symmetry"])


def _read_shape(lines: Lines, banner: _Banner, source: Source) -> tuple[int, int]:
    """Return the rows and columns from the first of the lines, and check that the right number of entries follow."""
    sizes = lines.texts[0].split() if lines else []
    line = lines.numbers[0] if lines else None
    are_counts = all(size.isdecimal() and len(size) < _TOO_LONG_FOR_A_SIZE for size in sizes)
    if not are_counts or len(sizes) != (3 if banner.is_sparse else 2):
        wanted = "rows, columns and entries" if banner.is_sparse else "rows and columns"
        raise source.error(f"the size line is missing or wrong. Give the numbers of {wanted}.", line)

    rows, columns = map(int, sizes[:2])
    source.check_size(rows, columns)
    if banner.is_mirrored and rows != columns:
        raise source.error(f"a {rows} × {columns} matrix cannot be {banner.symmetry}. Declare it general.", line)

    if banner.is_sparse:
        declared = int(sizes[-1])
    elif banner.is_mirrored:
        side = rows - banner.first_diagonal
        declared = side * (side + 1) // 2
    else:
        declared = rows * columns
    present = len(lines) - 1
    if declared != present:
        raise source.error(
            f"declares {declared:,} entries, but {present:,} follow. "
            "Correct the sizes, or copy the file again if it was cut short.",
            line,
        )
    return rows, columns


def _read_entries(lines: Lines, banner: _Banner, source: Source) -> Table:
    """Return a table with a row for each entry: its row and column if the file is sparse, and its value's parts."""
    layout = TableLayout(SPACES, header=None, start=0, width=banner.entry_width)
    numbers = parse_rows(lines, layout, source)
    if np.iscomplexobj(numbers):
        raise source.error("holds a number such as 1+2j. Declare the matrix complex, and write that as 1 2.")
    return table_of_text(lines, layout, numbers, source)


def _values_of(entries: Table, banner: _Banner) -> Floats:
    """Return the value of each entry. Any cell that is not a finite number is refused, an index too."""
    numbers = entries.numbers(range(entries.width))
    if banner.field == "complex":
        return np.ascontiguousarray(numbers[:, -2:]).view(np.complex128).ravel()
    if banner.field == "pattern" and banner.is_sparse:
        return np.ones(len(entries))
    return numbers[:, -1]


def _positions(entries: Table, shape: tuple[int, int], banner: _Banner) -> tuple[Indices, Indices]:
    """Return the row and the column of each entry of a sparse file, counted from 0."""
    indices = entries.values[:, :2]
    faults = np.argwhere((indices < 1) | (indices > shape) | (indices % 1 != 0))
    if len(faults):
        entry, axis = faults[0].tolist()
        raise entries.error(entry, axis, f"{entries.cell(entry, axis)} is not an index. Use 1 to {shape[axis]}.")
    rows, columns = indices.astype(np.intp).T - 1

    if banner.is_mirrored:
        order, _ = shape
        places = rows * order + columns
        mirror_places = columns * order + rows
        repeated = np.flatnonzero((rows < columns) & np.isin(mirror_places, places))
        if repeated.size:
            entry = int(repeated[0])
            position = f"({rows[entry] + 1}, {columns[entry] + 1})"
            raise entries.error(entry, 0, f"entry {position} is given twice. Give one triangle only.")
    return rows, columns


def _with_other_triangle(
    rows: Indices, columns: Indices, values: Floats, banner: _Banner
) -> tuple[Indices, Indices, Floats]:
    """Return the entries, followed by the mirror image of each entry that is off the diagonal."""
    off_diagonal = rows != columns
    mirror = _MIRRORS[banner.symmetry]
    return (
        np.concatenate([rows, columns[off_diagonal]]),
        np.concatenate([columns, rows[off_diagonal]]),
        np.concatenate([values, mirror(values[off_diagonal])]),
    )
