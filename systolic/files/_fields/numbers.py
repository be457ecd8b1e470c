"""Reads a cell as a real or complex number, in the spellings of many programs and countries."""

import cmath
import math
import re
from collections.abc import Iterable

# Dashes become a minus, Fortran's D becomes e, and what may stand between thousands becomes a space.
_PLAIN_SPELLING = str.maketrans(
    dict.fromkeys("−–‐‑﹣－", "-")
    | dict.fromkeys("．", ".")
    | dict.fromkeys("Dd", "e")
    | dict.fromkeys("\u00a0\u202f\u2009’'", " ")
)
# In 1,234 or 1.234, the mark could set off the thousands or the decimals.
_AMBIGUOUS = re.compile(r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED_THOUSANDS = re.compile(
    r"""
    [+-]? [1-9]\d{0,2}
    (?P<mark>[ ,.]) \d{3} (?: (?P=mark) \d{3} )*
    (?: (?!(?P=mark)) [.,] \d+ )?                  # the decimals, after another mark
    """,
    re.VERBOSE,
)
# Fortran leaves out the letter when an exponent needs three digits, as in 0.1234567-101.
_BARE_EXPONENT = re.compile(r"(?P<mantissa>[+-]?\d?\.\d{5,})(?P<exponent>[+-][1-3]\d\d)")
_UNSIGNED = r"[\d.,]* \d \.? (?:[eE][+-]?\d+)? | [Ii]nf | [Nn]a[Nn]"
_COMPLEX = re.compile(
    rf"""
    (?: (?P<real> [+-]? (?:{_UNSIGNED}) ) [ ]* (?=[+-]) )?
    (?: \+ (?=-) )?                                # some programs write 1+-2j
    (?P<sign>[+-]?) [ ]*
    (?P<imaginary>{_UNSIGNED})?                    # absent in 1+i
    [ij]
    """,
    re.VERBOSE,
)
# The pattern backtracks, so a long cell is not tried.
_TOO_LONG_FOR_COMPLEX = 200


def parse_cell(cell: str, decimal_comma: bool = False) -> complex:
    """Return a cell's value: a float, or a complex number if it is written as such.

    The result is NaN if the cell is no number, or could be two different numbers.
    """
    value = _parse_real(cell, decimal_comma)
    if not math.isnan(value):
        return value
    parts = _complex_parts(cell)
    if parts is None:
        return value
    real, imaginary = parts
    return complex(_parse_real(real, decimal_comma), _parse_real(imaginary, decimal_comma))


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return not cmath.isnan(parse_cell(cell)) or not cmath.isnan(parse_cell(cell, decimal_comma=True))


def is_ambiguous(cell: str) -> bool:
    """Whether a cell is like 1,234, whose value depends on the file's decimal mark."""
    return bool(_AMBIGUOUS.fullmatch(cell))


def uses_decimal_comma(cells: Iterable[str], *, presumed: bool) -> bool:
    """Whether these cells have decimal commas and no decimal points.

    Only numbers that can be read in just one way count. If none has a decimal mark, the answer is `presumed`.
    """
    has_commas = False
    for cell in cells:
        for part in _complex_parts(cell) or [cell]:
            if not is_number(part) or is_ambiguous(part):
                continue
            if _is_decimal_mark(".", part):
                return False
            if _is_decimal_mark(",", part):
                has_commas = True
    return has_commas or presumed


def _is_decimal_mark(mark: str, number: str) -> bool:
    """Whether `mark` sets off the decimals of `number`: it occurs once, and after any mark between thousands."""
    last_mark = max(number.rfind(","), number.rfind("."))
    return number.count(mark) == 1 and number[last_mark] == mark


def _parse_real(cell: str, decimal_comma: bool) -> float:
    """Return a real cell's value, or NaN. A form such as 1,234 is read only if its mark is the file's decimal mark."""
    if "_" in cell:  # float() would read 1_0 as 10
        return math.nan
    if not decimal_comma:
        try:
            return float(cell)
        except ValueError:
            pass

    text = cell.strip()
    # Translating is slow, and most cells have nothing to translate.
    if not text.isascii() or "D" in text or "d" in text or "'" in text:
        text = text.translate(_PLAIN_SPELLING).strip()

    if _AMBIGUOUS.fullmatch(text):
        decimal_mark = "," if decimal_comma else "."
        if decimal_mark not in text:
            return math.nan
    elif grouped := _GROUPED_THOUSANDS.fullmatch(text):
        text = text.replace(grouped["mark"], "").replace(",", ".")
    elif fortran := _BARE_EXPONENT.fullmatch(text):
        text = f"{fortran['mantissa']}e{fortran['exponent']}"

    # A comma at the end is a separator, and must not make "1," the number "1.".
    if decimal_comma and not text.endswith(","):
        text = text.replace(",", ".")
    try:
        return float(text)
    except ValueError:
        return math.nan


def _complex_parts(cell: str) -> tuple[str, str] | None:
    """Return the texts of the real and the imaginary part, or None if the cell is not written as a complex number."""
    text = cell.strip()
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1].strip()
    # A lone i or j is more often a name.
    if not (1 < len(text) < _TOO_LONG_FOR_COMPLEX and text.endswith(("i", "j"))):
        return None
    match = _COMPLEX.fullmatch(text.replace("−", "-"))
    if match is None:
        return None
    return match["real"] or "0", match["sign"] + (match["imaginary"] or "1")
