"""The text that Octave's `save` writes by default. Each variable stands under comments that describe it:

# name: R
# type: matrix
# rows: 2
# columns: 2
 2 1
 0 3
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numbers import Floats
from .._source import DamageError, Source
from .._table import Table
from .variables import Shape, check_other_variables, table_of_variables

_VARIABLE_START = re.compile(
    rb"""
    ^ [#%] [ ] name: [ ] (?P<name>.*) \n
      [#%] [ ] type: [ ] (?:global[ ])? (?P<kind>.*) \n?
    """,
    re.MULTILINE | re.VERBOSE,
)
_STRING_START = re.compile(
    rb"""
    \s* (?: [#%] [ ] elements: [ ] \d+ \n )?
    [#%] [ ] length: [ ] (?P<length>\d+) \n
    """,
    re.VERBOSE,
)
_NUMERIC_KIND = re.compile(r"(\w+ )*(scalar|matrix|bool)|null_matrix|(double_)?range")
_OTHER_KIND = re.compile(r"\w*string|cell|(scalar )?struct|function handle")
_COMMENT = re.compile(r"^[#%].*", re.MULTILINE)
_HEAD_LENGTH = 4096


def is_octave(text: str) -> bool:
    """Whether a text starts, after any comments, with the description of a variable."""
    head = text[:_HEAD_LENGTH]
    head_bytes = head.encode()
    start = _VARIABLE_START.search(head_bytes)
    if start is None:
        return False
    before = head_bytes[: start.start()].decode()
    if _COMMENT.sub("", before).strip():
        return False
    # Any table may have comments that give a name and a type, so the type must be Octave's.
    kind = start["kind"].decode().strip()
    return "Created by Octave" in head or bool(_NUMERIC_KIND.fullmatch(kind) or _OTHER_KIND.fullmatch(kind))


def read_octave(text: str, source: Source) -> Table:
    with source.parsing("Octave's text format"):
        variables = {variable.name: variable for variable in _top_level_variables(text.encode())}
        shapes = {name: variable.shape for name, variable in variables.items() if variable.is_numeric}
        other_kinds = {name: variable.kind for name, variable in variables.items() if not variable.is_numeric}
        check_other_variables(other_kinds, shapes, source)
        return table_of_variables(shapes, lambda name: variables[name].values(), source)


@dataclass(frozen=True)
class _Variable:
    """A variable as it was saved. Its methods raise DamageError if it is damaged."""

    name: str
    # Octave's name of the type, such as "float complex diagonal matrix".
    kind: str
    # All that follows the type: more comments, and then the values.
    body: str

    @property
    def is_numeric(self) -> bool:
        return bool(_NUMERIC_KIND.fullmatch(self.kind))

    @cached_property
    def shape(self) -> Shape:
        if self._keyword("rows"):
            return int(self._keyword("rows")), int(self._keyword("columns"))
        if self._keyword("ndims"):
            return tuple(map(int, self._tokens[: self._listed_dimensions]))
        if self.kind == "permutation matrix":
            order = int(self._keyword("size"))
            return order, order
        if self.kind.endswith("range"):
            return 1, self._length_of_range()
        if self.kind.endswith("matrix"):
            raise DamageError(f"{self.name} has no size")
        return 1, 1

    @property
    def member_count(self) -> int:
        """How many of the variables that follow are directly inside this cell, struct or function handle."""
        if self.kind == "cell":
            return math.prod(self.shape)
        if self.kind.endswith("string") or self.is_numeric:
            return 0
        return int(self._keyword("length") or 0)

    def values(self) -> Floats:
        """Return the values of a numeric variable, with every zero that the file leaves out."""
        numbers = np.array(self._tokens[self._listed_dimensions :], np.float64)
        if self.kind.endswith("range"):
            return self._range(numbers)
        if self.kind.startswith("sparse"):
            return self._sparse_matrix(numbers)
        if self.kind == "permutation matrix":
            return self._permutation_matrix(numbers)
        if "diagonal" in self.kind:
            return self._diagonal_matrix(numbers)
        values = self._values_of(self._entries(numbers, math.prod(self.shape)))
        # Under "rows" and "columns" the values stand row by row, and under "ndims" column by column.
        return values.reshape(self.shape, order="F" if self._keyword("ndims") else "C")

    def _keyword(self, key: str) -> str:
        """Return the value in a comment such as "# rows: 2", or "" if there is none."""
        match = re.search(rf"^[#%] {key}: *(?P<value>\S+)", self.body, re.MULTILINE)
        return match["value"] if match else ""

    @cached_property
    def _tokens(self) -> list[str]:
        """The numbers below the comments, as text. A complex number, (re,im), counts as two."""
        text = _COMMENT.sub("", self.body)
        text = text.translate(str.maketrans("(,)", "   "))
        return text.replace("NA", "nan").split()

    @property
    def _listed_dimensions(self) -> int:
        """How many of the first tokens give the shape, and are no values."""
        return int(self._keyword("ndims") or 0)

    def _length_of_range(self) -> int:
        base, limit, step = map(float, self._tokens[:3])
        if not step:
            return int(limit)  # with no step, Octave saves the count in place of the limit
        # Allow for rounding, so that 0:0.1:0.3 reaches its limit.
        slack = 3 * math.ulp(1.0) * max(abs(base), abs(limit))
        steps = math.floor((limit - base) / step + slack / abs(step))
        return max(0, steps + 1)

    def _range(self, numbers: Floats) -> Floats:
        _, length = self.shape
        base, limit, step = numbers[:3]
        values: Floats = base + step * np.arange(length)
        if not step:
            return values
        # Rounding may have carried the last value past the limit.
        return np.clip(values, min(base, limit), max(base, limit))

    def _sparse_matrix(self, numbers: Floats) -> Floats:
        entries = self._entries(numbers, int(self._keyword("nnz")), indices=2)
        rows = entries[:, 0] - 1
        columns = entries[:, 1] - 1
        return self._matrix_with(rows, columns, self._values_of(entries[:, 2:]))

    def _permutation_matrix(self, numbers: Floats) -> Floats:
        """The numbers say where the 1 is in each column, or with the orientation "r" in each row."""
        order = self.shape[0]
        places = self._entries(numbers, order).ravel() - 1
        matrix = self._matrix_with(places, np.arange(order), np.ones(order))
        return matrix if self._keyword("orient") == "c" else matrix.T

    def _diagonal_matrix(self, numbers: Floats) -> Floats:
        places = np.arange(min(self.shape))
        return self._matrix_with(places, places, self._values_of(self._entries(numbers, len(places))))

    def _entries(self, numbers: Floats, count: int, *, indices: int = 0) -> Floats:
        """Arrange the numbers with a row for each of `count` entries: its indices, and then the parts of its value."""
        parts = 2 if "complex" in self.kind else 1
        width = indices + parts
        if len(numbers) != count * width:
            raise DamageError(f"{self.name} should have {count * width:,} numbers, but has {len(numbers):,}")
        return numbers.reshape(count, width)

    def _values_of(self, parts: Floats) -> Floats:
        """Return a value for each row of parts. Single precision is rounded to the very numbers that were saved."""
        if self.kind.startswith("float"):
            parts = parts.astype(np.float32)
        dtype = np.complex128 if "complex" in self.kind else np.float64
        return np.ascontiguousarray(parts, np.float64).view(dtype).ravel()

    def _matrix_with(self, rows: Floats, columns: Floats, values: Floats) -> Floats:
        """Return a matrix of zeros that has these values at these indices, which count from 0."""
        matrix = np.zeros(self.shape, values.dtype)
        for indices, length in ((rows, self.shape[0]), (columns, self.shape[1])):
            if ((indices < 0) | (indices >= length) | (indices % 1 != 0)).any():
                raise DamageError(f"{self.name} has an entry outside it")
        matrix[rows.astype(np.intp), columns.astype(np.intp)] = values
        return matrix


def _top_level_variables(data: bytes) -> Iterator[_Variable]:
    """Yield the variables that are not inside another. A container's members follow it, and look like any variable."""
    members_to_come = 0
    for variable in _all_variables(data):
        if members_to_come:
            members_to_come -= 1
        else:
            yield variable
        members_to_come += variable.member_count


def _all_variables(data: bytes) -> Iterator[_Variable]:
    wrapper_name = None
    start = _VARIABLE_START.search(data)
    while start:
        name = start["name"].decode().strip()
        kind = start["kind"].decode().strip()
        search_from = _end_of_strings(data, start.end()) if kind.endswith("string") else start.end()
        next_start = _VARIABLE_START.search(data, search_from)
        end = next_start.start() if next_start else len(data)

        if kind == "lazy_index":
            # What find() returns is saved as a wrapper, which has the name, around an ordinary matrix.
            wrapper_name = name
        else:
            yield _Variable(wrapper_name or name, kind, body=data[start.end() : end].decode())
            wrapper_name = None
        start = next_start


def _end_of_strings(data: bytes, position: int) -> int:
    """Pass over a variable's strings by their lengths in bytes, since they may hold what looks like a variable."""
    while string := _STRING_START.match(data, position):
        position = string.end() + int(string["length"])
    return position
