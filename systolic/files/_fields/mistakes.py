"""Cells that were meant as numbers but give none: how to tell them from labels, and what to tell the user."""

import cmath
import re

from ...errors import quoted
from .numbers import is_ambiguous, parse_cell
from .words import is_error_value, is_missing

_DECORATED_NUMBER = re.compile(
    r"""
      [-+−($€£¥<>~ ]*                                    # signs, currencies and bounds before the digits
      ( \d [\d, ]* \.? \d* | \.\d+ | [\d.]+ , \d+ )
      \s* [%$€£¥)*]*
    | -? \d+ [.,] \d+ [ ]? [^\d.]+                       # decimals with a unit, as in 1.5 kg
    | [-+−]? ∞                                           # an oscilloscope's sample that is out of range
    """,
    re.VERBOSE,
)
_MISSPELLED_COMPLEX = re.compile(
    r"""
      \(? [-+]? [\d.,eE]+ [ ]? [-+] [-+\d.,eE ]+ \*? (?:[ijIJ]|im) \)?    # such as 1 + 2*I or 1 + 2im
    | [-+]? [\d.]+ [ ]? [-+] [ ]? [ij] \*? [\d.]+                         # such as 1 + j2
    """,
    re.VERBOSE,
)
_NUMBER = r"[-+−]? (?: (?: \d+ (?:[.,]\d*)? | \.\d+ ) (?:[eE][-+]?\d+)? [ij]? | [Nn]a[Nn] | [Ii]nf )"
# What is left of a matrix from a program's text, once it is split into cells. x[0] and (0, 10] are labels.
_WITH_PUNCTUATION = re.compile(
    rf"""
      [\[({{][\[({{ ]* {_NUMBER} (?:[-+]{_NUMBER})? [\])}};' ]*       # [[1 or [1]
    | {_NUMBER} (?:[-+]{_NUMBER})? [ ]* [\])}};][\])}};' ]*          # 3]] or 3;
    | ; [ ]* {_NUMBER} | {_NUMBER} ; {_NUMBER}
    | [\w.>= ]+ [\[({{][\[({{ ]* {_NUMBER}                          # A = np.array([[1
    | (?: np\.\w+ | array | tensor ) \( \[? {_NUMBER} \]? \)         # np.float64(1.5)
    """,
    re.VERBOSE,
)
_WORDS_BY_RADIX = {
    "hexadecimal": re.compile(
        r"""
          -? (0x | \d*'s?h) [\da-f_]+                    # C and Verilog
        | x"[\da-f]+" | 16\#[\da-f_]+\#                  # VHDL
        | :[\da-f]{10,}                                  # a record of Intel HEX
        """,
        re.IGNORECASE | re.VERBOSE,
    ),
    "binary": re.compile(r"-?(0b|\d*'s?b)[01_ ]+|2#[01_]+#|[01]{4}(_[01]{4})+"),
    "octal": re.compile(r"-?(0o|\d*'s?o)[0-7_]+"),
}
_DECIMAL_COMMA = re.compile(r"[+\-−]?\d*,\d+(?:[eEdD][+\-−]?\d+)?")

_TOO_LONG_FOR_A_QUANTITY = 60

WRITE_DECIMALS = "Export the values as signed decimals, since a word does not show its sign or its binary point."


def is_meant_as_number(cell: str) -> bool:
    """Whether a cell that is no number, such as $5, 12% or #DIV/0!, stands for a quantity rather than a label."""
    if len(cell) >= _TOO_LONG_FOR_A_QUANTITY:
        return False
    spellings = [_DECORATED_NUMBER, _MISSPELLED_COMPLEX, _WITH_PUNCTUATION, *_WORDS_BY_RADIX.values()]
    return any(spelling.fullmatch(cell) for spelling in spellings) or is_error_value(cell)


def explain_word(cell: str, radix: str) -> str:
    """Return the cause and the fix for a cell that is written in another radix."""
    return f"{quoted(cell)} is a word in {radix}, which is not read. {WRITE_DECIMALS}"


def explain(cell: str) -> str:
    """Return the cause and the fix for a cell that gave no finite number."""
    if not cell:
        return "the cell is empty. Fill it in or remove the row."
    shown = quoted(cell)
    if is_error_value(cell) and cell.startswith("##"):
        return f"{shown} stands for a value too wide for its column. Widen the column and export the table again."
    if is_error_value(cell) and cell != "#N/A":
        return f"{shown} is a spreadsheet's error value. Correct its formula or remove the row."
    if is_missing(cell):
        return f"{shown} is a missing value. Fill it in or remove the row."
    if cmath.isinf(parse_cell(cell)):
        return f"{shown} is not finite in double precision. Correct it or remove the row."
    if is_ambiguous(cell):
        as_thousands = re.sub("[.,]", "", cell)
        as_decimals = cell.replace(",", ".") + "0"  # with a fourth decimal, it cannot be thousands
        return (
            f"{shown} could have a thousands separator or a decimal mark. "
            f"Write {as_thousands} or {as_decimals}, with one decimal mark throughout the file."
        )
    if _DECIMAL_COMMA.fullmatch(cell):
        return f"{shown} has a decimal comma, but other numbers have points. Use one decimal mark throughout."
    for radix, word in _WORDS_BY_RADIX.items():
        if word.fullmatch(cell):
            return explain_word(cell, radix)
    # (2) may be an accountant's −2, so its brackets must not simply be taken off.
    is_in_parentheses = cell.startswith("(") and cell.endswith(")")
    if is_meant_as_number(cell) and _WITH_PUNCTUATION.fullmatch(cell) and not is_in_parentheses:
        return f"{shown} is not a number: it has a bracket or a ; attached. Leave only the numbers, a row on each line."
    return f"{shown} is not a number. Write a plain number such as -1.5e3."
