"""The verdicts of a run's check: against the serial algorithm, the Gram matrices and the step formula."""

from collections.abc import Callable
from dataclasses import dataclass

from systolic import Breakdown, Check
from systolic.numbers import Floats
from systolic.results import Verdict, with_verdicts
from systolic.timing import Timing

from ._method import Method
from ._residual import Residual
from .serial._diagnosis import wrong_formula

# From this growth on, a run's downdates are near enough to breakdown to show an instability.
_TELLING_GROWTH = 10


@dataclass(frozen=True)
class CholeskyCheck(Check):
    """The check of a Cholesky array's run. With several channels, the residual is that of the worst."""

    identical_to_serial: bool
    residual: float  # ‖RᴴR + Σ f·xᴴx − UᴴU‖ / ‖UᴴU‖, in the Frobenius norm
    tolerance: float
    expected_steps: int | None  # by the array's formula, or where it has none by the longest path


def cholesky_check(
    check: Check,
    serial: Verdict,
    residual: Residual,
    formula: int | None,
    *,
    method: Method,
    is_complex: bool,
) -> CholeskyCheck:
    """Extend the `check` that every run has. `formula` is the steps that the array's formula gives, if it has any."""
    verdicts = [serial, _residual_verdict(residual, method, is_complex)]
    if formula is not None:
        verdicts.append(steps_verdict(check.steps, formula))
    identical, _ = serial
    extended = CholeskyCheck(
        **vars(check),
        identical_to_serial=identical,
        residual=residual.value,
        tolerance=residual.tolerance,
        expected_steps=check.longest_path if formula is None else formula,
    )
    return with_verdicts(extended, verdicts)


def serial_verdict(serial: Callable[[], Floats], factor: Floats, algorithm: str, what: str = "") -> Verdict:
    """Judge whether `serial()` gives the bits of `factor`; a breakdown does not. The text begins with `what`."""
    try:
        identical = serial().tobytes() == factor.tobytes()
    except Breakdown:
        identical = False
    if identical:
        return True, f"{what}bit-identical to serial {algorithm}"
    return False, f"{what}differs from serial {algorithm}"


def steps_verdict(steps: int, formula: int) -> Verdict:
    if steps == formula:
        return True, f"{steps:,} steps as expected"
    return False, f"{steps:,} steps, not {formula:,}"


def formula_verdicts(method: Method, is_complex: bool, *, downdates: bool = True) -> list[Verdict]:
    """Judge a user's formulas for a run that has no residual to do so. Without `downdates`, only the update counts."""
    if method.algorithm.built_in:
        return []
    fault = wrong_formula(method.algorithm, is_complex, allowed=method.epsilon, downdates=downdates)
    return [(not fault, fault or "formulas right on an easy problem")]


def _residual_verdict(residual: Residual, method: Method, is_complex: bool) -> Verdict:
    if residual.value <= residual.tolerance:
        return True, f"residual {residual.value:.1e}"
    verdict = f"residual {residual.value:.1e} is above {residual.tolerance:.1e}"
    cause = _likely_cause(residual, method, is_complex)
    return False, f"{verdict}. {cause}" if cause else verdict


def _likely_cause(residual: Residual, method: Method, is_complex: bool) -> str:
    """Explain a residual that is too large. A wrong formula comes first, since it can make values overflow too."""
    algorithm = method.algorithm
    cause = wrong_formula(algorithm, is_complex, allowed=method.epsilon) or residual.cause
    if cause or algorithm.built_in:
        return cause

    right = f"The formulas of {algorithm} are right on an easy problem in float64"
    growth = residual.growth
    unstable = f"{right}, and here 1 / √(1 − ‖a‖²) reaches {growth:.2g}, which suggests instability."
    if algorithm.stable and residual.value <= residual.tolerance_if_unstable:
        return f"{unstable} The error is within what stable=False allows."
    if growth >= _TELLING_GROWTH:
        return unstable
    return (
        f"{right}, and no row is near breakdown. That suggests instability, or a value within a cell, such as a "
        f"square, that loses its digits in {method.format.name}."
    )


def triangle_steps(n: int, rows: int, timing: Timing) -> int | None:
    """Return the steps that m rows take: m + 2n − 2, generalised to cells that take several steps.

    There is no formula, and the result is None, if cells of one kind differ in their timing.
    """
    boundary = timing.of_kind("boundary")
    internal = timing.of_kind("internal") if n > 1 else boundary
    if boundary is None or internal is None:
        return None
    if rows == 0:
        return 0
    boundary_latency, boundary_interval = boundary
    internal_latency, internal_interval = internal
    if n == 1:
        first_row = boundary_latency
    else:
        # The slowest way from the first boundary cell to the last is one of these two.
        down_the_diagonal = n * boundary_latency + (n - 1) * internal_latency
        round_the_corner = 2 * boundary_latency + (2 * n - 3) * internal_latency
        first_row = max(down_the_diagonal, round_the_corner)
    return first_row + (rows - 1) * max(boundary_interval, internal_interval)
