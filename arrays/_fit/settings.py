"""The options of a fit: as the user writes them, and checked, as its parts read them."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import cast

from systolic import InputError
from systolic.engines import CommonOptions, RunOptions
from systolic.errors import MAX_ORDER, MAX_VALUES, one_of, quoted, refuse_unknown, whole_number
from systolic.numbers import Format

from .._algorithm import Algorithm
from .._forgetting import Forgetting
from .._method import Method


class FitOptions(CommonOptions, total=False):
    """The keywords that both `fit` and `StreamingFit` take."""

    intercept: bool
    window: int | None
    taps: int | None
    forget: float
    ridge: float
    missing: str
    rebuild: bool
    blank: bool
    names: Sequence[str] | None
    algorithm: str | Algorithm
    iterations: int | None


@dataclass(frozen=True)
class Settings:
    """The checked options of a fit."""

    intercept: bool
    window: int | None
    taps: int | None
    forgetting: Forgetting
    ridge: float
    skip_missing: bool
    rebuild: bool
    blank: bool  # whether coefficients that rounding may have decided are left out
    history: bool  # whether every sample or full window gets a solution, and not only the last
    names: tuple[str, ...] | None  # for the columns of x
    method: Method
    run_options: RunOptions  # all that the simulator needs but `progress`, which counts samples in a fit

    @classmethod
    def of(cls, options: FitOptions, *, history: bool = False) -> Settings:
        """Check the user's keywords. A fit with a window, taps or forgetting has a history even if not asked to."""
        refuse_unknown(options, FitOptions)
        run_options = RunOptions.of(options)
        method = Method.of(options.get("algorithm", "mixed"), run_options, options.get("iterations"))
        forgetting = Forgetting.of(options.get("forget", 1.0), method.format)
        window = options.get("window")
        if window is not None:
            window = whole_number(window, "The window", 1, MAX_VALUES)
        taps = options.get("taps")
        if taps is not None:
            taps = whole_number(taps, "The number of taps", 1, MAX_ORDER - 2)
        ridge = _checked_ridge(options.get("ridge", 0.0), method.format_of("r"))
        missing = one_of(options.get("missing", "error"), ("error", "skip"), "treatment of missing values")
        names = options.get("names")
        settings = cls(
            intercept=bool(options.get("intercept")),
            window=window,
            taps=taps,
            forgetting=forgetting,
            ridge=ridge,
            skip_missing=missing == "skip",
            rebuild=bool(options.get("rebuild", True)),
            blank=bool(options.get("blank", True)),
            history=bool(history),
            names=None if names is None else tuple(str(name) for name in names),
            method=method,
            run_options=replace(run_options, progress=None),
        )
        return replace(settings, history=True) if settings.ordered else settings

    @property
    def format(self) -> Format:
        return self.method.format

    @property
    def adaptive(self) -> bool:
        """Whether old samples leave the fit, by a window or by forgetting."""
        return self.window is not None or self.forgetting.active

    @property
    def ordered(self) -> bool:
        """Whether the order of the samples matters. A fit where it does not is called plain."""
        return self.adaptive or self.taps is not None

    def twin(self) -> Settings | None:
        """The settings of the fit against which this fit's digits are measured.

        None if this fit needs no twin: in float64, with Givens rotations and rebuilds, its error can be estimated.
        That does not hold for a user's algorithm, whose formulas may be wrong.
        """
        method = self.method
        is_float64 = self.format.name == "float64" and not method.given
        if is_float64 and method.algorithm.built_in and method.update == "givens" and self.rebuild:
            return None
        options = FitOptions(
            window=self.window, forget=self.forgetting.factor, ridge=self.ridge, engine=self.run_options.engine
        )
        return Settings.of(options, history=self.history)


def _checked_ridge(ridge: object, number_format: Format) -> float:
    if isinstance(ridge, bool) or not isinstance(ridge, Real) or not 0 <= cast(float, ridge) <= sys.float_info.max:
        raise InputError(f"The ridge must be a finite number, 0 or more, such as 0.01; got {quoted(ridge)}.")
    root = math.sqrt(ridge)
    if ridge and (root > number_format.largest or number_format.constant(root) == 0):
        raise InputError(
            f"{number_format.name} cannot hold the root of the ridge {ridge}. Choose one nearer 1, or a wider format."
        )
    return float(ridge)
