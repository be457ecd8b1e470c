"""The solutions of a fit as its caller sees them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from importlib import import_module
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from systolic.errors import counted
from systolic.model import Indices
from systolic.numbers import Floats

from .display import html_grid, number_text
from .judge import Mask

# The fields that follow the coefficients in a data frame, and the fields that a notebook shows.
_FRAME_FIELDS = ("residual_norm", "error", "rebuilt", "digits", "count", "residual", "standard_errors")
_NOTEBOOK_FIELDS = ("coefficients", "residual_norm", "error", "residual")
_SHOWN_AT_EACH_END = 3

Array = TypeVar("Array", bound=NDArray[Any])


class _Deferred(Generic[Array]):
    """A field of a dataclass that may be given as a function, which is called when the field is first read."""

    def __init__(self, *, required: bool = False) -> None:
        """Unless the field is `required`, it is an empty array by default."""
        self._required = required

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, instance: object, value: Array | Callable[[], Array]) -> None:
        vars(instance)[self._name] = value

    def __get__(self, instance: object, owner: type | None = None) -> Array:
        if instance is None:
            # The dataclass is asking for the default. It refuses an array, so it gets a function that makes one.
            if self._required:
                raise AttributeError(self._name)
            return np.empty(0).copy  # type: ignore[return-value]
        value: Array | Callable[[], Array] = vars(instance)[self._name]
        if callable(value):
            value = value()
            vars(instance)[self._name] = value
        return value


@dataclass(frozen=True)
class History:
    """The solution after each of some samples. Each array has an entry per sample, with NaN where there is none.

    With several targets, `coefficients`, `standard_errors` and the residuals and errors have a last axis for them.
    """

    rows: Indices  # the sample, from 1; for a window, its last
    coefficients: Floats
    residual_norm: _Deferred[Floats] = _Deferred(required=True)
    error: _Deferred[Floats] = _Deferred(required=True)  # a priori: y minus its prediction by the solution before
    rebuilt: _Deferred[Mask] = _Deferred(required=True)
    count: Indices = field(default_factory=lambda: np.empty(0, np.intp))  # the rows that the solution rests on
    residual: _Deferred[Floats] = _Deferred()  # a posteriori, as the array puts it out
    digits: _Deferred[Floats] = _Deferred()
    standard_errors: _Deferred[Floats] = _Deferred()
    names: Sequence[str] = ()  # of the coefficients
    targets: Sequence[str] = ()  # their names, if there are several

    def __len__(self) -> int:
        return len(self.rows)

    def columns(self, field: str, targets: Sequence[str] = ()) -> list[tuple[str, Floats]]:
        """One field as named columns, such as `se_x1`, or `y2:se_x1` among several targets.

        `targets` replaces the names of the targets, if there are several.
        """
        values = getattr(self, field)
        if values.ndim == 1:
            return [(field, values)]
        if field == "coefficients":
            names = list(self.names)
        elif field == "standard_errors":
            names = [f"se_{name}" for name in self.names]
        else:
            names = [field]
        prefixes = [f"{target}:" for target in targets or self.targets] if self.targets else [""]
        table = values.reshape(len(self), len(names), len(prefixes))
        columns = []
        for target, prefix in enumerate(prefixes):
            for position, name in enumerate(names):
                columns.append((prefix + name, table[:, position, target]))
        return columns

    def to_pandas(self) -> Any:
        """A frame of all the `columns`, indexed by row.

        A coefficient that has the name of another column, such as `error`, becomes `error_`.
        """
        pandas = import_module("pandas")
        figures: dict[str, Floats] = {}
        for figure in _FRAME_FIELDS:
            for name, values in self.columns(figure):
                while name in figures:
                    name += "_"
                figures[name] = values
        coefficients: dict[str, Floats] = {}
        for name, values in self.columns("coefficients"):
            while name in figures or name in coefficients:
                name += "_"
            coefficients[name] = values
        return pandas.DataFrame(coefficients | figures, pandas.Index(self.rows, name="row"))

    def _repr_html_(self) -> str:
        columns = [column for name in _NOTEBOOK_FIELDS for column in self.columns(name)]
        header = ["row", *(name for name, _ in columns)]

        def texts(position: int) -> list[str]:
            return [f"{self.rows[position]:,}", *(number_text(values[position]) for _, values in columns)]

        positions = range(len(self))
        if len(self) <= 2 * _SHOWN_AT_EACH_END:
            rows = [texts(position) for position in positions]
        else:
            rows = [texts(position) for position in positions[:_SHOWN_AT_EACH_END]]
            rows.append(["⋮"] * len(header))
            rows += [texts(position) for position in positions[-_SHOWN_AT_EACH_END:]]
        title = f"History of {counted(len(self), 'line')}, {counted(int(self.rebuilt.sum()), 'rebuild')}"
        return html_grid(title, header, rows)

    def __reduce__(self) -> tuple[type[History], tuple[object, ...]]:
        # A deferred field needs the simulation, which cannot cross to another process, so each is read now.
        return type(self), tuple(getattr(self, declared.name) for declared in fields(self))
