"""Names and numbers, made short enough to fit in a drawing. player/text.js has the same rules."""

import math
from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal, localcontext
from typing import NamedTuple

FLAG_MARKS = {1: "+", -1: "−", None: ""}
ROTATION_MARK = "↻"  # on the bar of a firing that makes a rotation
GREEK = {
    "alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ", "theta": "θ", "lambda": "λ",
    "mu": "μ", "rho": "ρ", "sigma": "σ", "tau": "τ", "phi": "φ",
}  # fmt: skip

_SYMBOL_LETTERS = 8
_FEWEST_NUMBER_LETTERS = 3
_MOST_NUMBER_LETTERS = 6


class TextLine(NamedTuple):
    name: str
    number: str


def shortened(text: str, letters: int) -> str:
    """The text on one line, cut to at most so many letters with an ellipsis."""
    text = " ".join(text.split())
    return text if len(text) <= letters else text[: letters - 1] + "…"


def drawn_name(name: str) -> str:
    """The name of a port or a register as it is drawn."""
    return shortened(GREEK.get(name, name), _SYMBOL_LETTERS)


def letters_needed(values: Iterable[complex]) -> int:
    """The room that the longest of these numbers needs. Small whole numbers make for a compact drawing."""
    letters = _FEWEST_NUMBER_LETTERS
    for value in values:
        if value.imag or not float(value.real).is_integer():
            return _MOST_NUMBER_LETTERS
        letters = max(letters, len(f"{value.real:.0f}"))
    return min(letters, _MOST_NUMBER_LETTERS)


def value_lines(name: str, value: complex) -> list[TextLine]:
    """A value with its name. An imaginary part goes on a second line."""
    lines = [TextLine(name, brief(value.real))]
    if value.imag:
        plus = "+" if value.imag > 0 else ""
        lines.append(TextLine("", f"{plus}{brief(value.imag)}i"))
    return lines


def brief(value: float) -> str:
    """A number to about three digits, in about six letters."""
    size = abs(value)
    if not size:
        return "0"
    if math.isnan(value):
        return "NaN"
    if math.isinf(value):
        text = "∞" if value > 0 else "-∞"
    elif 0.01 <= size < 99_999:
        whole_digits = sum(size >= bound for bound in (1, 10, 100))
        text = fixed(value, decimals=3 - whole_digits)
        if "." in text:
            text = text.rstrip("0").rstrip(".")
    else:
        text = _scientific(value, decimals=1)
        if len(text) > _MOST_NUMBER_LETTERS:
            text = _scientific(value, decimals=0)
    return text.replace("-", "−")


def fixed(value: float, decimals: int) -> str:
    """A number with so many decimals. A tie is rounded away from zero, as JavaScript's `toFixed` rounds it."""
    return _rounded_as_in_javascript(value, f".{decimals}f")


def percent(share: float) -> str:
    return fixed(100 * share, decimals=0) + "%"


def _scientific(value: float, decimals: int) -> str:
    """As in 1.2e-5: the exponent has no plus sign and no leading zero."""
    return _rounded_as_in_javascript(value, f".{decimals}e").replace("e+", "e")


def _rounded_as_in_javascript(value: float, specification: str) -> str:
    # Python rounds a float's ties to even, and fixed-point values such as 0.3125 are often ties.
    with localcontext(rounding=ROUND_HALF_UP):
        return format(Decimal(value), specification)
