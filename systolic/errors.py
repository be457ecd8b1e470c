"""Refusals, which every layer makes: the errors, the limits, and checks of plain arguments."""

import math
from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import Any

# Past these sizes work is refused at once, rather than after memory has run out.
MAX_ORDER = 2048
MAX_FILE_BYTES = 4 * 2**30
MAX_VALUES = 500_000_000
MAX_TRACE_FIRINGS = 300_000
MAX_LATENCY = 1_000_000

_MOST_CHARACTERS_QUOTED = 60
_MOST_DIGITS_QUOTED = 30
_LONGEST_MESSAGE = 1500


class SystolicError(Exception):
    """Base of every error that this project raises on purpose."""


class InputError(SystolicError, ValueError):
    """Data, a file or an option was refused. The message names the cause and the fix."""

    def __str__(self) -> str:
        # Only the user's own text makes a message this long. The place comes before it, and the fix after it.
        message = super().__str__()
        if len(message) <= _LONGEST_MESSAGE:
            return message
        kept = _LONGEST_MESSAGE // 3
        return f"{message[:kept]} … ({len(message) - 2 * kept:,} more characters) … {message[-kept:]}"


class PeriodTooShort(InputError):
    """A loop forbids the period of a fold. A command that compares many folds can leave that one out."""


class DesignError(SystolicError, ValueError):
    """A cell program cannot be traced, or a network is badly wired."""


class Breakdown(SystolicError, ArithmeticError):
    """A row could not pass: a cell's requirement failed, or a value became infinite.

    `row`, `channel`, `cell` and `step` say where, and `values` what the cell read and held. `factor` is the factor
    before that row. `run` holds the rows before it, and can be animated up to the failure.
    """

    def __init__(
        self,
        message: str,
        row: int,
        cell: Hashable = None,
        step: int | None = None,
        values: Mapping[str, Any] | None = None,
        overflow: bool = False,
        channel: int = 1,
    ) -> None:
        super().__init__(message)
        self.row = row
        self.cell = cell
        self.step = step
        self.values = dict(values or {})
        self.overflow = overflow
        self.channel = channel
        self.factor: Any = None
        self.run: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        # The run stays behind: it holds generated code, which cannot cross to another process.
        where = (str(self), self.row, self.cell, self.step, self.values, self.overflow, self.channel)
        return type(self), where, {"factor": self.factor}


def refuse_unknown(options: Mapping[str, object], known: type) -> None:
    """As Python would for a keyword. `known` is the TypedDict of the options."""
    for name in options.keys() - known.__annotations__.keys():
        raise TypeError(f"Unknown option {name!r}. The options are: {', '.join(known.__annotations__)}.")


def whole_number(value: Any, what: str, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number, {least} or more; got {quoted(value)}.")
    if most is not None and int(value) > most:
        shown = _size_of_huge(value) or f"{int(value):,}"
        raise InputError(f"{what} is {shown}, past the limit of {most:,}. Choose a smaller one.")
    return int(value)


def one_of(value: Any, choices: tuple[str, ...], what: str) -> str:
    if value not in choices:
        raise InputError(f"Unknown {what} {quoted(value)}. Choose from: {', '.join(choices)}.")
    return str(value)


def quoted(value: object) -> str:
    """Return a user's value as a message shows it: as Python would, but never at great length."""
    if isinstance(value, str):
        return repr(shortened(str(value)))
    try:
        return _size_of_huge(value) or shortened(repr(value))
    except ValueError:  # Python refuses to print a number of thousands of digits, also within a list
        return f"a {type(value).__name__} with a huge number"


def shortened(text: str) -> str:
    """Return a user's text, or only its start if it is too long for a message."""
    return text if len(text) <= _MOST_CHARACTERS_QUOTED else text[:_MOST_CHARACTERS_QUOTED] + "…"


def _size_of_huge(value: object) -> str | None:
    """Return a text such as "about 1e+5000" for a whole number that is too long to show, and otherwise None."""
    if not isinstance(value, int) or abs(value) < 10**_MOST_DIGITS_QUOTED:
        return None
    return f"about {'-' if value < 0 else ''}1e+{round(math.log10(abs(value)))}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
