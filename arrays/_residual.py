"""The Gram residual of a factor U, ‖RᴴR + Σ f·xᴴx − UᴴU‖ / ‖UᴴU‖, and how large rounding alone can make it."""

from typing import NamedTuple

import numpy as np

from systolic.numbers import Floats, Format

from ._chunks import ChannelGroup, channel_groups, chunks_of, rows_with_flag
from ._digits import coarse_format, coarse_signal, underflow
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
    cause: str = ""  # whole sentences on why the value is above the tolerance, if the format or the data are to blame
    growth: float = 1.0  # the `LossMonitor`'s, whether or not the tolerance allows for it

    @property
    def share_of_tolerance(self) -> float:
        return self.value / (self.tolerance or 1)

    @property
    def tolerance_if_unstable(self) -> float:
        """The tolerance that a stable algorithm would have had, if it had been declared unstable."""
        return min(_LARGEST_TOLERANCE, self.tolerance * self.growth)


class _Gram(NamedTuple):
    """Each array has an entry per channel."""

    matrices: Floats  # RᴴR + Σ f·xᴴx
    masses: Floats  # ‖R‖² + Σ ‖x‖², in which nothing cancels, so that rounding errors are in proportion to it


def gram_residual(
    problem: Problem, factors: Floats, method: Method, forgetting: Forgetting, growths: Floats
) -> Residual:
    """Judge each channel's factor in float64, and return the worst residual. `growths` are the `LossMonitor`'s.

    R, the rows and the forgetting factor are first rounded to their formats, as the cells received them. A value that
    is too large for its format is not clipped, so that its overflow shows in the residual.
    """
    residuals = [
        _worst_of_group(group, factors[group.channels], method, forgetting, growths[group.channels])
        for group in channel_groups(problem)
    ]
    return residuals[np.argmax([residual.share_of_tolerance for residual in residuals])]


def _worst_of_group(
    group: ChannelGroup, factors: Floats, method: Method, forgetting: Forgetting, growths: Floats
) -> Residual:
    group = group._replace(
        factors=_rounded(group.factors, method.format_of("r")), rows=_rounded(group.rows, method.format_of("x"))
    )
    group = with_faded_rows(group, forgetting.rounded_factor)

    n = factors.shape[-1]
    scales = _scales_for_squares(group, factors)
    expected, masses = _gram_of(group, scales)
    actual = _products(factors * scales[:, None, None])
    # The errors of fixed point are absolute, as if no number were smaller than 1.
    absolute_masses = np.sqrt(masses) * n * scales
    if any(number_format.fixed for number_format in method.chosen_formats):
        masses = masses + absolute_masses
    norms = np.sqrt(_squares(actual))
    norms = np.where(norms > 0, norms, masses)
    divisors = np.where(norms > 0, norms, 1)
    values = np.sqrt(_squares(expected - actual)) / divisors
    relative_masses = np.where(norms > 0, masses / divisors, 1)

    roundings = _ROUNDINGS_PER_ROW * (_rows_remembered(group, scales, forgetting) + n) * method.epsilon
    if method.update == "cordic":
        roundings *= CORDIC_ROUNDINGS
    if not method.algorithm.stable:
        roundings *= growths
    bounds = roundings * relative_masses
    tolerances = np.minimum(_LARGEST_TOLERANCE, bounds)

    worst = np.argmax(values / np.where(tolerances > 0, tolerances, 1))
    residual = Residual(float(values[worst]), float(tolerances[worst]), growth=float(growths[worst]))
    if residual.value <= residual.tolerance:
        return residual
    # Below their normal range, floats have absolute errors too. The tolerance makes no allowance for those.
    floats = [number_format for number_format in method.chosen_formats if not number_format.fixed]
    if floats:
        shortest = max(floats, key=lambda number_format: number_format.smallest_normal)
        allowance = roundings[worst] * (absolute_masses[worst] * shortest.smallest_normal) / divisors[worst]
        if allowance > bounds[worst] and residual.value <= bounds[worst] + allowance:
            return residual._replace(cause=underflow(shortest))
    if residual.value <= bounds[worst]:
        return residual._replace(cause=coarse_signal(method) or coarse_format(method.format, forgetting.factor))
    return residual


def _rounded(tables: Floats, number_format: Format) -> Floats:
    """Round the values that the format can hold, and leave those that are too large for it as they are."""
    if number_format.name == "float64":
        return tables
    parts = _parts(tables)
    result = np.empty_like(parts)
    for chunk in chunks_of(parts):
        values = parts[:, chunk]
        rounded, overflows = number_format.convert(values)
        result[:, chunk] = np.where(np.abs(values) > number_format.largest, values, rounded) if overflows else rounded
    return result.view(tables.dtype)


def _parts(tables: Floats) -> Floats:
    """Return real tables in which the two parts of a complex entry stand side by side."""
    return np.ascontiguousarray(tables).view(np.float64)


def _squares(tables: Floats) -> Floats:
    """Return the sum of the squared magnitudes in each table of a stack."""
    parts = _parts(tables).reshape(len(tables), -1)
    return np.asarray(np.vecdot(parts, parts))


def _products(tables: Floats) -> Floats:
    """Return XᴴX for each table X of a stack."""
    return tables.conj().mT @ tables


def _scales_for_squares(group: ChannelGroup, factors: Floats) -> Floats:
    """Return for each channel a power of two that brings its largest value near 1, and so keeps squares in range."""
    largest = np.zeros(len(factors))
    for tables in (group.factors, factors, group.rows):
        parts = _parts(tables).reshape(len(tables), -1)
        largest = np.maximum.reduce([largest, parts.max(axis=1, initial=0), -parts.min(axis=1, initial=0)])
    _, exponents = np.frexp(largest)
    # The scale itself must stay in range, even for subnormal data.
    return np.ldexp(1.0, np.minimum(-exponents, 1000))


def _gram_of(group: ChannelGroup, scales: Floats) -> _Gram:
    """Return the Gram matrix that each channel's answer must have, for data multiplied by its scale."""
    matrices = _products(group.factors * scales[:, None, None])
    masses = np.trace(matrices, axis1=1, axis2=2).real
    for flag in (UPDATE, DOWNDATE):
        products = np.zeros_like(matrices)
        for rows in rows_with_flag(group, flag):
            parts = rows.view(np.float64)
            parts *= scales[:, None, None]
            products += _products(rows)
        matrices += flag * products
        masses = masses + np.trace(products, axis1=1, axis2=2).real
    return _Gram(matrices, masses)


def _rows_remembered(faded: ChannelGroup, scales: Floats, forgetting: Forgetting) -> Floats:
    """Return how many rows' rounding errors are still in each factor. Without forgetting, those of all rows are."""
    is_row = faded.flags != 0
    row_counts = is_row.sum(axis=1, dtype=np.float64)
    if not forgetting.active:
        return np.asarray(row_counts)
    # An absolute error fades as R does.
    by_absolute_errors = np.sum(forgetting.weight ** ages_of(faded.flags), axis=1, where=is_row)
    # Relative errors last as long as the data that they are in, which every later row rounds again. So count how
    # often the starting factor and each row have been rounded, and average that by what is left of their masses.
    start_masses = _squares(faded.factors * scales[:, None, None])
    row_masses = np.linalg.norm(faded.rows * scales[:, None, None], axis=2) ** 2
    times_rounded = row_counts[:, None] - np.arange(is_row.shape[1])
    total_masses = start_masses + row_masses.sum(axis=1)
    roundings = start_masses * row_counts + np.vecdot(row_masses, times_rounded)
    by_relative_errors = roundings / np.where(total_masses > 0, total_masses, 1)
    return np.asarray(np.maximum(by_absolute_errors, by_relative_errors))
