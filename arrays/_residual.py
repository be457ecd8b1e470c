"""The Gram residual of a factor U, ‖RᴴR + Σ f·xᴴx − UᴴU‖ / ‖UᴴU‖, and how large rounding alone can make it."""

import math
from typing import NamedTuple

import numpy as np

from systolic.numbers import Floats, Format

from ._chunks import chunks_of, rows_with_flag
from ._forgetting import Forgetting, ages_of, with_faded_rows
from ._method import CORDIC_ROUNDINGS, Method
from ._problem import DOWNDATE, UPDATE, Problem

_ROUNDINGS_PER_ROW = 8
# A result without one right digit fails, whatever rounding could explain.
_LARGEST_TOLERANCE = 0.5


class Residual(NamedTuple):
    """A relative residual in the Frobenius norm, and a first-order bound on what rounding errors make of it."""

    value: float
    tolerance: float
    cause: str = ""  # whole sentences on why the value may be too large, if the format's range is to blame

    @property
    def share_of_tolerance(self) -> float:
        return self.value / (self.tolerance or 1)


class _Gram(NamedTuple):
    matrix: Floats  # RᴴR + Σ f·xᴴx
    mass: float  # ‖R‖² + Σ ‖x‖², in which nothing cancels, so that rounding errors are in proportion to it


def gram_residual(problem: Problem, factor: Floats, method: Method, forgetting: Forgetting, growth: float) -> Residual:
    """Judge `factor`, in float64, as the answer to one channel's problem. `growth` is the `LossMonitor`'s.

    R, the rows and the forgetting factor are first rounded to their formats, as the cells received them. A value that
    is too large for its format is not clipped, so that its overflow shows in the residual.
    """
    start = _rounded(problem.factor, method.format_of("r"))
    rows = _rounded(problem.rows, method.format_of("x"))
    problem = with_faded_rows(Problem(start, rows, problem.flags), forgetting.rounded_factor)

    n = len(factor)
    scale = _scale_for_squares(problem, factor)
    expected, mass = _gram_of(problem, scale)
    scaled_factor = factor * scale
    actual = scaled_factor.conj().T @ scaled_factor
    if any(number_format.fixed for number_format in method.chosen_formats):
        # The errors of fixed point are absolute, as if no number were smaller than 1.
        mass += math.sqrt(mass) * n * scale
    norm = float(np.linalg.norm(actual)) or mass
    value = float(np.linalg.norm(expected - actual)) / norm if norm else 0.0
    relative_mass = mass / norm if norm else 1.0

    remembered = _rows_remembered(problem, scale, forgetting)
    bound = _ROUNDINGS_PER_ROW * (remembered + n) * method.epsilon * relative_mass
    if method.update == "cordic":
        bound *= CORDIC_ROUNDINGS
    if method.traits.unstable:
        bound *= growth
    return Residual(value, min(_LARGEST_TOLERANCE, bound))


def _rounded(table: Floats, number_format: Format) -> Floats:
    """Round the values that the format can hold, and leave those that are too large for it as they are."""
    if number_format.name == "float64":
        return table
    result = np.empty_like(table)
    for chunk in chunks_of(table):
        values = table[chunk]
        too_large = np.maximum(np.abs(values.real), np.abs(values.imag)) > number_format.largest
        rounded, _ = number_format.convert(values)
        result[chunk] = np.where(too_large, values, rounded)
    return result


def _scale_for_squares(problem: Problem, factor: Floats) -> float:
    """Return a power of two that brings the largest value near 1. It keeps squares in range, and changes no digit."""
    largest = max(np.abs(problem.factor).max(), np.abs(factor).max())
    parts = [problem.rows.real, problem.rows.imag] if np.iscomplexobj(problem.rows) else [problem.rows]
    for part in parts:
        largest = max(largest, part.max(initial=0), -part.min(initial=0))
    _, exponent = math.frexp(largest)
    # The scale itself must stay in range, even for subnormal data.
    return math.ldexp(1, min(-exponent, 1000))


def _gram_of(problem: Problem, scale: float) -> _Gram:
    """Return the Gram matrix that the problem's answer must have, for data multiplied by `scale`."""
    start = problem.factor * scale
    matrix = start.conj().T @ start
    mass = float(np.trace(matrix).real)
    for flag in (UPDATE, DOWNDATE):
        products = np.zeros_like(matrix)
        for rows in rows_with_flag(problem, flag):
            rows *= scale
            products += rows.conj().T @ rows
        matrix += flag * products
        mass += float(np.trace(products).real)
    return _Gram(matrix, mass)


def _rows_remembered(faded: Problem, scale: float, forgetting: Forgetting) -> float:
    """Return how many rows' rounding errors are still in the factor. Without forgetting, those of all rows are."""
    row_count = len(faded.rows)
    if not forgetting.active:
        return row_count
    # An absolute error fades as R does.
    by_absolute_errors = float(np.sum(forgetting.weight ** ages_of(faded.flags)))
    # Relative errors last as long as the data that they are in, which every later row rounds again. So count how
    # often the starting factor and each row have been rounded, and average that by what is left of their masses.
    start_mass = np.linalg.norm(faded.factor * scale) ** 2
    masses = np.append(start_mass, np.linalg.norm(faded.rows * scale, axis=1) ** 2)
    times_rounded = np.append(row_count, np.arange(row_count, 0, -1))
    by_relative_errors = float(masses @ times_rounded / (masses.sum() or 1))
    return max(by_absolute_errors, by_relative_errors)
