"""The errors that callers can catch."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any


class SystolicError(Exception):
    """Base of every error that this project raises on purpose."""


class InputError(SystolicError, ValueError):
    """Data, a file or an option was refused. The message names the cause and the fix."""


class DesignError(SystolicError, ValueError):
    """A cell program cannot be traced, or a network is badly wired."""


class Breakdown(SystolicError, ArithmeticError):
    """A row could not pass: a cell's requirement failed, or a value became infinite.

    `row`, `cell` and `step` say where, and `values` what the cell read and held. `factor` is the factor
    before that row. `run` holds the rows before it, and can be animated up to the failure.
    """

    def __init__(
        self,
        message: str,
        row: int,
        cell: Hashable = None,
        step: int | None = None,
        values: Mapping[str, float] | None = None,
        overflow: bool = False,
    ) -> None:
        super().__init__(message)
        self.row = row
        self.cell = cell
        self.step = step
        self.values = dict(values or {})
        self.overflow = overflow
        self.factor: Any = None
        self.run: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        # The run stays behind: it holds generated code, which cannot cross to another process.
        where = (str(self), self.row, self.cell, self.step, self.values, self.overflow)
        return type(self), where, {"factor": self.factor}
