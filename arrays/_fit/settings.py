"""The options of a fit, checked."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from systolic import InputError
from systolic.engines import CommonOptions, RunOptions
from systolic.errors import MAX_ORDER, one_of, refuse_unknown, whole_number
from systolic.numbers import Format

from .._method import Method


class FitOptions(CommonOptions, total=False):
    intercept: bool
    window: int | None
    taps: int | None
    forget: float
    ridge: float
    missing: str
    rebuild: bool
    names: Sequence[str] | None
    algorithm: str
    iterations: int | None


@dataclass(frozen=True)
class Settings:
    intercept: bool
    window: int | None
    taps: int | None
    forget: float
    weight: float  # √forget, as the format holds it
    ridge: float
    skip_missing: bool
    rebuild: bool
    names: list[str] | None
    method: Method
    machine: RunOptions
    progress: Callable[[int], None] | None

    @classmethod
    def of(cls, options: FitOptions) -> Settings:
        refuse_unknown(options, FitOptions)
        window, taps, names = options.get("window"), options.get("taps"), options.get("names")
        machine = replace(RunOptions.of(options), progress=None)
        method = Method.of(options.get("algorithm", "mixed"), machine, options.get("iterations"))
        forget = options.get("forget", 1.0)
        weight = _weight(forget, method.format)
        return cls(
            bool(options.get("intercept")),
            None if window is None else whole_number(window, "The window", 1),
            None if taps is None else whole_number(taps, "The number of taps", 1, MAX_ORDER - 2),
            float(forget),
            weight,
            _ridge(options.get("ridge", 0.0), method.format_of("r")),
            one_of(options.get("missing", "error"), ("error", "skip"), "treatment of missing values") == "skip",
            options.get("rebuild", True),
            None if names is None else [str(name) for name in names],
            method,
            machine,
            options.get("progress"),
        )

    @property
    def format(self) -> Format:
        return self.method.format

    @property
    def adaptive(self) -> bool:
        return self.window is not None or self.weight != 1

    @property
    def filtered(self) -> bool:
        """Whether the order of the samples matters."""
        return self.adaptive or self.taps is not None

    def reference(self) -> Settings | None:
        """Those of the fit that this one's digits are measured against. None if they can be estimated."""
        givens = self.method.algorithm not in ("sqrt-free", "cordic")
        if self.format.name == "float64" and self.rebuild and givens and not self.method.given:
            return None
        engine = self.machine.engine
        return Settings.of({"window": self.window, "forget": self.forget, "ridge": self.ridge, "engine": engine})


def _weight(forget: Any, number_format: Format) -> float:
    if not isinstance(forget, Real) or not 0 < float(forget) <= 1:
        raise InputError(f"The forgetting factor must be above 0 and at most 1, such as 0.99; got {forget!r}.")
    weight = 1.0 if forget == 1 else number_format.constant(math.sqrt(forget))
    if forget != 1 and not 0 < weight < 1:
        raise InputError(
            f"In {number_format.name}, the root of the forgetting factor {forget} rounds to {weight:g}. "
            "Choose a factor further from that, or a format with more digits."
        )
    return weight


def _ridge(ridge: Any, number_format: Format) -> float:
    if isinstance(ridge, bool) or not isinstance(ridge, Real) or not 0 <= float(ridge) < math.inf:
        raise InputError(f"The ridge must be a finite number, 0 or more, such as 0.01; got {ridge!r}.")
    if ridge and (math.sqrt(ridge) > number_format.largest or not number_format.constant(math.sqrt(ridge))):
        raise InputError(
            f"{number_format.name} cannot hold the root of the ridge {ridge}. Choose one nearer 1, or a wider format."
        )
    return float(ridge)
