"""The verdicts of a run's check: against the serial algorithm, the Gram matrices and the step formula."""

from collections.abc import Callable
from dataclasses import dataclass

from systolic import Breakdown, Check
from systolic.numbers import Floats
from systolic.results import Verdict, with_verdicts

from ._residual import Residual


@dataclass(frozen=True)
class CholeskyCheck(Check):
    """The check of a Cholesky array's run. With several channels, the residual is that of the worst."""

    identical_to_serial: bool
    residual: float  # ‖RᴴR + Σ f·xᴴx − UᴴU‖ / ‖UᴴU‖, in the Frobenius norm
    tolerance: float
    expected_steps: int | None  # by the array's formula, or where it has none by the longest path


def cholesky_check(check: Check, serial: Verdict, residual: Residual, formula: int | None) -> CholeskyCheck:
    """Extend the `check` that every run has. `formula` is the steps that the array's formula gives, if it has any."""
    verdicts = [serial, _residual_verdict(residual)]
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


def _residual_verdict(residual: Residual) -> Verdict:
    if residual.value <= residual.tolerance:
        return True, f"residual {residual.value:.1e}"
    return False, f"residual {residual.value:.1e} is above {residual.tolerance:.1e}"
