"""The user's own symbols, such as "a_{column}{row}", and the lettering of subscripts and superscripts."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from systolic import InputError
from systolic.model import Design

from .._text import GREEK

_CELL_FIELDS = ("i", "j", "k")  # the indices in a cell's name
_FIELDS = ("row", "column", "firing", *_CELL_FIELDS)
_SUM = re.compile(r"-?\w+([+-]\w+)*\??", re.ASCII)
_LETTERINGS = {
    "_": str.maketrans("0123456789+-()aeijkmnt", "₀₁₂₃₄₅₆₇₈₉₊₋₍₎ₐₑᵢⱼₖₘₙₜ"),
    "^": str.maketrans("0123456789+-()inTH", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁱⁿᵀᴴ"),
}
_EXAMPLE = 'symbols={"a": "a_{column}{row}"}'


class Indices(NamedTuple):
    """What a symbol can say about a value."""

    row: int
    column: int
    cell: tuple[int, ...]
    firing: int  # the number of the cell's firing within its row

    def field(self, name: str) -> int | None:
        """The value of a field, or None for an index that the cell's name lacks."""
        fields = {"row": self.row, "column": self.column, "firing": self.firing}
        fields.update(zip(_CELL_FIELDS, self.cell, strict=False))
        return int(name) if name.isdecimal() else fields.get(name)


def indices_in(cell: Hashable) -> tuple[int, ...]:
    """The indices in a cell's name, if the name is a whole number or a tuple of whole numbers."""
    parts = cell if isinstance(cell, tuple) else (cell,)
    return parts if all(isinstance(part, int) for part in parts) else ()


def joined(indices: Sequence[int]) -> str:
    """Indices side by side. Commas part them unless each is a single digit."""
    separator = "" if all(0 <= index <= 9 for index in indices) else ","
    return separator.join(map(str, indices))


def lowered(text: str) -> str:
    return text.translate(_LETTERINGS["_"])


def raised(text: str) -> str:
    return text.translate(_LETTERINGS["^"])


class Template:
    """A symbol with fields in braces. `_` starts a subscript and `^` a superscript, up to the next of the two.

    A field that ends in `?` counts from 1. A value for which it would be less is labelled by the name alone.
    """

    def __init__(self, text: str) -> None:
        self._text = text
        self.fields: set[str] = set()
        self._counts_from_one: list[str] = []
        if re.search("[{}]", re.sub(r"\{[^{}]*\}", "", text)):
            raise InputError(f"The braces in the symbol {text!r} do not pair up. Write, for example, {_EXAMPLE}.")
        for expression in re.findall(r"\{(.*?)\}", text, re.DOTALL):
            terms = {term for _, term in _terms(expression) if not term.isdecimal()}
            if not _SUM.fullmatch(expression.replace(" ", "")) or not terms.issubset(_FIELDS):
                raise InputError(
                    f"The symbol {text!r} has the field {{{expression}}}. "
                    "Use {row}, {column}, {firing}, {i}, {j} or {k}, "
                    "or a sum of them and whole numbers, such as {row+column-1}."
                )
            self.fields |= terms
            if "?" in expression:
                self._counts_from_one.append(expression)

    def fill(self, indices: Indices) -> str:
        """The label of the value with these indices."""

        def numbers(adjacent_fields: re.Match[str]) -> str:
            sums = [_sum(expression, indices) for expression in re.findall(r"\{(.*?)\}", adjacent_fields[0])]
            return joined([total for total in sums if total is not None])

        name, *scripts = re.split(r"(?=[_^])", re.sub(r"(\{.*?\})+", numbers, self._text))
        counts = [_sum(expression, indices) for expression in self._counts_from_one]
        if any(count is not None and count < 1 for count in counts):
            scripts = []
        return GREEK.get(name, name) + "".join(script[1:].translate(_LETTERINGS[script[0]]) for script in scripts)


Templates = Mapping[str, Template]  # by the name of a port or a register


def _terms(expression: str) -> list[tuple[str, str]]:
    """The sign and the field or number of each term of a sum."""
    return re.findall(r"([+-]?)(\w+)", expression.replace(" ", ""))


def _sum(expression: str, indices: Indices) -> int | None:
    total = 0
    for sign, term in _terms(expression):
        value = indices.field(term)
        if value is None:
            return None
        total += -value if sign == "-" else value
    return total


def checked_templates(symbols: Mapping[str, str], designs: Sequence[Design]) -> Templates:
    """The user's symbols for these arrays. Raise an `InputError` for a symbol that could not be drawn."""
    known_names = sorted({name for design in designs for name in design.signals})
    most_indices = max(len(indices_in(cell)) for design in designs for cell in design.names)
    templates = {}
    for name, text in symbols.items():
        if name not in known_names:
            raise InputError(f"No port or register is named {name!r}. Give symbols for {', '.join(known_names)}.")
        if not isinstance(text, str) or not text.strip():
            raise InputError(f"The symbol for {name} must be text, not {text!r}. Write, for example, {_EXAMPLE}.")
        templates[name] = Template(text)
        lacking = [field for field in _CELL_FIELDS[most_indices:] if field in templates[name].fields]
        if lacking:
            raise InputError(
                f"The symbol {text!r} has the field {{{lacking[0]}}}, but no cell's name has that many whole numbers. "
                "Use {row} and {column}."
            )
    return templates
