"""Refusals, which every layer makes: the errors, the limits, and checks of plain arguments."""

from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import Any

# Past these sizes work is refused at once, rather than after memory has run out.
MAX_ORDER = 2048
MAX_FILE_BYTES = 4 * 2**30
MAX_VALUES = 500_000_000
MAX_TRACE_FIRINGS = 300_000
MAX_LATENCY = 1_000_000


class SystolicError(Exception):
    """Base of every error that this project raises on purpose."""


class InputError(SystolicError, ValueError):
    """Data, a file or an option was refused. The message names the cause and the fix."""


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
        raise InputError(f"{what} must be a whole number, {least} or more; got {value!r}.")
    if most is not None and int(value) > most:
        raise InputError(f"{what} is {int(value):,}, past the limit of {most:,}. Choose a smaller one.")
    return int(value)


def one_of(value: Any, choices: tuple[str, ...], what: str) -> str:
    if value not in choices:
        raise InputError(f"Unknown {what} {value!r}. Choose from: {', '.join(choices)}.")
    return str(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
