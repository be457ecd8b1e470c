"""What the word-length study asks of a format: a factor within an error, or a fit within an error or a loss.

Each kind of goal knows its answer in float64, and runs its problem in any other format.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Unpack

import numpy as np

from systolic import Breakdown, InputError, Run
from systolic.engines import CommonOptions
from systolic.numbers import Floats, Format, parse_format

from .._algorithm import Algorithm
from .._built_in import as_algorithm
from .._fit.batch import Fit, fit
from .._forgetting import Forgetting
from .._form import FactorForm
from .._method import Method
from .._problem import DOWNDATE, UPDATE, Problem
from .._run import CholeskyRun
from ..serial._stream import apply_problem
from ._candidates import Demands, entries_of_factor, evenly_weighted
from ._norms import frobenius, relative_error
from ._trials import Failure, array_for, attempted

_FLOAT64 = parse_format("float64")
# The reference must be this many times more certain than what is asked of a format.
_REFERENCE_MARGIN = 10


@dataclass(frozen=True)
class FormatTrial:
    """One run. It has either a `failure`, or its figures."""

    format: str
    bits: int
    error: float | None  # the relative error of the last factor, or of a fit's last coefficients
    failure: Failure | None
    loss: float | None = None  # of a fit's residual power against float64, in dB


class Goal(Protocol):
    """A problem, and how well a format must solve it. It is sent to the workers, so it must pickle."""

    allowed: float  # the most that `figure_of` may give for a format that passes
    tries_every_split: bool  # even those with more integer bits than a shorter word has been seen to need

    def figure_of(self, trial: FormatTrial) -> float | None:
        """Return the figure by which a trial is judged, if it has one. Less is better."""

    def demands(self, form: FactorForm) -> Demands:
        """Return what any format that passes can do, for cells that store the factor in `form`."""

    def run(self, algorithm: Algorithm, **options: Unpack[CommonOptions]) -> Run:
        """Run the problem on the algorithm's array."""

    def trial(self, algorithm: Algorithm, number_format: Format, engine: str) -> FormatTrial:
        """Run the problem in a format, and measure the result."""


class FactorGoal:
    """Bring the last factor of a stream of rows within a relative error."""

    tries_every_split = True

    def __init__(self, problem: Problem, *, forget: float, window: int | None, error: float, seed: int) -> None:
        """Refuse data whose last bit moves the factor too far to measure `error` against it."""
        self._problem = problem
        self._forget = forget
        self._window = window
        self.allowed = error
        self._exact = self._in_float64(problem)
        if not self._exact.any():
            raise InputError("The factor of these rows is zero, so it has no relative error. Give other rows.")
        changed = _last_bit_changer(seed)
        try:
            other = self._in_float64(Problem(changed(problem.factor), changed(problem.rows), problem.flags))
            doubt = relative_error(other, self._exact)
        except Breakdown:
            doubt = 1.0
        _refuse_doubt(doubt, error, "factor", f"an error of {error:g}")

    def figure_of(self, trial: FormatTrial) -> float | None:
        return trial.error

    def demands(self, form: FactorForm) -> Demands:
        distance = self.allowed * frobenius(self._exact)
        # Cells that square their pivots are loaded with a converted factor, so its own entries need not fit.
        inputs = [self._problem.rows] if form.squares_pivots else [self._problem.factor, self._problem.rows]
        return Demands(inputs, entries_of_factor(self._exact, form, distance), distance)

    def run(self, algorithm: Algorithm, **options: Unpack[CommonOptions]) -> CholeskyRun:
        forgetting = Forgetting.of(self._forget, parse_format(options.get("format", "float64")))
        stream = self._stream_of(self._problem, forgetting)
        array = array_for(len(stream.factor), algorithm)
        return array.run(stream.rows, stream.flags, factor=stream.factor, forget=self._forget, **options)

    def trial(self, algorithm: Algorithm, number_format: Format, engine: str) -> FormatTrial:
        run = attempted(lambda: self.run(algorithm, format=saturating(number_format), engine=engine, threads=1))
        if isinstance(run, str):
            return _failed(number_format, run)
        return FormatTrial(number_format.name, number_format.bits, relative_error(run.factor, self._exact), None)

    def _in_float64(self, problem: Problem) -> Floats:
        forgetting = Forgetting.of(self._forget, _FLOAT64)
        return apply_problem(self._stream_of(problem, forgetting), Method(as_algorithm("mixed"), _FLOAT64), forgetting)

    def _stream_of(self, problem: Problem, forgetting: Forgetting) -> Problem:
        """With a window, follow each further row with the removal of the oldest, faded as the cells have faded it."""
        window = self._window
        if window is None:
            return problem
        entering = problem.rows[window:]
        leaving = problem.rows[: len(entering)] * forgetting.weight**window
        sliding = np.stack([entering, leaving], axis=1).reshape(-1, len(problem.factor))
        flags = np.concatenate([problem.flags[:window], np.tile([UPDATE, DOWNDATE], len(entering))])
        return Problem(problem.factor, np.vstack([problem.rows[:window], sliding]), flags.astype(np.int8))


class _FitResult(NamedTuple):
    residuals: Floats  # of every sample that has one, as the array puts them out
    coefficients: Floats  # after the last sample

    @classmethod
    def of(cls, result: Fit) -> "_FitResult":
        return cls(result.history.residual, result.coefficients)


class FitGoal:
    """Fit y by x within a `loss` of residual power, or without that, within an `error` of the last coefficients."""

    tries_every_split = False

    def __init__(
        self, x: Floats, y: Floats, *, forget: float, window: int | None, error: float, loss: float | None, seed: int
    ) -> None:
        """Refuse data whose last bit moves the fit too far to measure the loss or the error against it."""
        self._x = x
        self._y = y
        self._forget = forget
        self._window = window
        self._is_by_loss = loss is not None
        self.allowed = error if loss is None else loss
        self._exact = self._in_float64(x, y)
        changed = _last_bit_changer(seed)
        other = self._in_float64(changed(x), changed(y))
        if loss is None:
            doubt = _distance(other.coefficients, self._exact.coefficients)
            _refuse_doubt(doubt, error, "coefficients", f"an error of {error:g}")
        else:
            doubt = _distance(other.residuals, self._exact.residuals)
            _refuse_doubt(doubt, _noise_that_loses(loss), "residuals", f"a loss of {loss:g} dB")

    def figure_of(self, trial: FormatTrial) -> float | None:
        return trial.loss if self._is_by_loss else trial.error

    def demands(self, form: FactorForm) -> Demands:
        if self._is_by_loss:
            results = self._exact.residuals
            share = _noise_that_loses(self.allowed)
        else:
            results = self._exact.coefficients
            share = self.allowed
        return Demands([self._x, self._y], evenly_weighted(results), share * frobenius(results))

    def run(self, algorithm: Algorithm, **options: Unpack[CommonOptions]) -> Run:
        return self._fit(algorithm, **options).run

    def trial(self, algorithm: Algorithm, number_format: Format, engine: str) -> FormatTrial:
        result = attempted(lambda: self._fit(algorithm, format=saturating(number_format), engine=engine, threads=1))
        if isinstance(result, str):
            return _failed(number_format, result)
        computed = _FitResult.of(result)
        error = _distance(computed.coefficients, self._exact.coefficients)
        loss = residual_loss(computed.residuals, self._exact.residuals)
        trial = FormatTrial(number_format.name, number_format.bits, _if_finite(error), None, _if_finite(loss))
        # Then a pivot is zero, which leaves no coefficients, or the residuals are all zero.
        return _failed(number_format, "underflow") if self.figure_of(trial) is None else trial

    def _fit(self, algorithm: Algorithm, **options: Unpack[CommonOptions]) -> Fit:
        """Fit as hardware does, which never rebuilds a window, and puts out whatever its cells compute."""
        return fit(
            self._x,
            self._y,
            algorithm=algorithm,
            forget=self._forget,
            window=self._window,
            history=True,
            rebuild=False,
            blank=False,
            **options,
        )

    def _in_float64(self, x: Floats, y: Floats) -> _FitResult:
        return _FitResult.of(fit(x, y, forget=self._forget, window=self._window, history=True))


def residual_loss(computed: Floats, exact: Floats) -> float:
    """Return by how many dB the power of the computed residuals exceeds that of the exact ones.

    Rounding can also swallow a residual, with the signal in it, and that is no gain. So too little power counts like
    too much, and the loss is never less than that of the difference between the two, added as noise.
    """
    size = frobenius(computed)
    exact_size = frobenius(exact)
    if not size > 0 or not exact_size > 0:
        return math.inf
    with_noise = math.hypot(exact_size, frobenius(computed - exact))
    return 20 * math.log10(max(size / exact_size, exact_size / size, with_noise / exact_size))


def saturating(number_format: Format) -> str:
    """Return the name of the format with saturation, in which the trials run.

    That gives the same bits until something overflows. But it counts every overflow, even one whose infinity would
    have vanished in a later division.
    """
    return replace(number_format, overflow="saturate").name


def _noise_that_loses(decibels: float) -> float:
    """Return the size of the noise that adds so many dB to a residual's power, relative to that residual."""
    return math.sqrt(math.expm1(decibels / 10 * math.log(10)))


def _distance(computed: Floats, exact: Floats) -> float:
    """Return the relative error, or infinity if there is none, because a value is missing or all are zero."""
    if not exact.any() or np.isnan(computed).any() or np.isnan(exact).any():
        return math.inf
    return relative_error(computed, exact)


def _if_finite(figure: float) -> float | None:
    return figure if math.isfinite(figure) else None


def _failed(number_format: Format, failure: Failure) -> FormatTrial:
    return FormatTrial(number_format.name, number_format.bits, error=None, failure=failure)


def _last_bit_changer(seed: int) -> Callable[[Floats], Floats]:
    """Return a function that moves each number up or down by float64's epsilon, or leaves it alone, at random."""
    random = np.random.default_rng(seed)
    return lambda values: values * (1 + _FLOAT64.epsilon * random.integers(-1, 2, values.shape))


def _refuse_doubt(doubt: float, allowed_distance: float, result: str, demand: str) -> None:
    """Refuse a reference that the data's last bit moves by `doubt`, if that is near the distance to be measured."""
    if doubt > allowed_distance / _REFERENCE_MARGIN:
        raise InputError(
            f"The last float64 bit of the data moves their {result} by {min(doubt, 1):.1e}, so {demand} "
            "cannot be measured. Allow more, or drop columns that depend on others."
        )
