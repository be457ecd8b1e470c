"""Reads the numbers of a pasted matrix, once its brackets and headings are gone."""

import re

from ...errors import InputError, quoted

Row = list[complex]

_UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"[-+]?{_UNSIGNED}(?:[ij]|[-+]{_UNSIGNED}[ij])?")
_NOT_FINITE = re.compile(r"[-+]?(?:np\.|numpy\.|math\.)?(?P<name>nan|inf)(?:inity)?(?:[-+].*[ij])?", re.IGNORECASE)
# The imaginary part of MATLAB's 1 + 2i. Without the second space, as in [1 +2i], it is an entry of its own.
_SPACED_IMAGINARY = re.compile(rf"(?<=[0-9.]) ?([-+]) +({_UNSIGNED}[ij])")
# The real part of numpy's 1. +2.j, and the spaces after it.
_PADDED_REAL = re.compile(r"(?<![0-9.])([0-9]+\.[0-9]*(?:e[-+][0-9]+)?) +(?=[-+] *[0-9]+\.[0-9]*(?:e[-+][0-9]+)? *j)")
_UNIT_OF_JULIA = re.compile(r"(?<=[0-9.])im\b")


def rows_in(text: str) -> list[Row]:
    """Return the rows of a text in which a semicolon or a line break ends each."""
    return [row_in(line) for line in re.split(r"[;\n]", text) if line.strip()]


def row_in(text: str) -> Row:
    """Return the entries of one row, between spaces or commas."""
    text = _UNIT_OF_JULIA.sub("i", text)
    text = _PADDED_REAL.sub(r"\1", " ".join(text.split()))
    text = _SPACED_IMAGINARY.sub(r"\1\2", text).replace(" j", "j")
    return [_number_in(word) for word in re.split(r" ?, ?| ", text.removesuffix(",").strip())]


def _number_in(word: str) -> complex:
    # Python puts a complex number in parentheses.
    bare = word[1:-1] if word.startswith("(") and word.endswith(")") else word
    if _NUMBER.fullmatch(bare):
        return complex(bare.replace("i", "j")) if bare.endswith(("i", "j")) else float(bare)
    if not_finite := _NOT_FINITE.fullmatch(bare):
        return float(not_finite["name"])  # which is refused later, with its row and column
    raise InputError(
        f"{quoted(word)} is not a number, and nothing is computed here. Write each entry as in 3, -0.5, 1e-3 or 1+2i."
    )
