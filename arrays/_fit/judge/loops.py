"""The judge's three loops over snapshots, in machine code. Measuring a stride in numpy takes 4 to 8 times as long.

This is the only file of a fit that knows of machine code. Each loop is a plain function or method of numpy arrays,
followed by the function that writes its kernel. A kernel sees a complex entry as two float64, called its parts.
Where machine code may not run, a kernel is None, and `numpy_loops` does its work.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import NDArray

from systolic.native import (
    Address,
    Float64,
    Integer,
    Kernel,
    Packed,
    Record,
    RecordAddress,
    can_run_machine_code,
    kernel_of,
)
from systolic.numbers import Floats

from ..layout import FactorLayout
from . import numpy_loops
from .snapshots import Measures

if TYPE_CHECKING:
    from systolic.native import Code, Variable, Word

R = TypeVar("R", bound=Record)

# Beyond these lengths, the sum of a column's squares may have left the range of float64.
SHORTEST_NORM = 1e-140
LONGEST_NORM = 1e140


class _Wear(Record):
    """What `Drift` keeps for each column."""

    scale = Float64()  # the power of two that brings the column's length near 1
    floor = Float64()  # the share of that length below which the diagonal entry is noise
    squared_error = Float64()  # the sum of the squared exposures so far
    exposure = Float64()  # after the latest downdate


WEAR = _Wear.dtype

# The measuring kernel fills a table with a column per snapshot. These are its rows; the norms take all the rest.
_INDEPENDENCE, _EXPLAINED, _AMPLIFICATION, _FIRST_NORM = range(4)

_LANES = 4  # the snapshots that are measured at once
_PART_BYTES = 8
# What is left of y counts as all of it, once its squared share is this close to 1.
_UNEXPLAINED_SLACK = 1e-14


class Measurer:
    """Works out the `Measures` of factors, apart from `deficient`, which it leaves False."""

    def __init__(self, layout: FactorLayout, least_diagonal: float, clearly_independent: float) -> None:
        """A diagonal entry below `least_diagonal` counts as zero."""
        self._layout = layout
        self._least_diagonal = least_diagonal
        self._clearly_independent = clearly_independent
        self._plan = Packed(
            _MeasuringPlan,
            width=layout.width,
            columns=layout.columns,
            positions=np.lexsort((layout.row_of, layout.column_of)).astype(np.int64),
            least_diagonal=least_diagonal,
            clearly_independent=clearly_independent,
        )

    def measure(self, factors: Floats, norms: Floats | None = None) -> tuple[Measures, bool]:
        """`norms`, if given, replace the lengths of the columns.

        Also return whether all is clear: every length is in the safe range, and every factor is clearly independent.
        """
        count = len(factors)
        table = np.empty((_FIRST_NORM + self._layout.columns, count))
        measures = Measures(
            norms=table[_FIRST_NORM:].T,
            deficient=np.zeros(count, bool),
            independence=table[_INDEPENDENCE],
            explained=table[_EXPLAINED],
            amplification=table[_AMPLIFICATION],
        )
        if norms is not None:
            measures.norms[:] = norms
        kernel = _measuring_kernel(_parts(factors), norms is not None)
        if kernel is None:
            return measures, self._measure_in_numpy(factors, measures, has_norms=norms is not None)
        snapshot_bytes, entry_bytes = factors.strides
        all_clear = kernel(
            plan=self._plan,
            count=count,
            snapshot_stride=snapshot_bytes // _PART_BYTES,
            entry_stride=entry_bytes // _PART_BYTES,
            factors=factors,
            table=table,
        )
        return measures, bool(all_clear)

    def _measure_in_numpy(self, factors: Floats, measures: Measures, *, has_norms: bool) -> bool:
        """Fill in `measures` as the kernel would, and return whether all is clear."""
        in_range = True
        if not has_norms:
            measures.norms[:] = numpy_loops.column_norms(self._layout, factors)
            in_range = bool(((measures.norms >= SHORTEST_NORM) & (measures.norms <= LONGEST_NORM)).all())
        numpy_loops.fill_measures(
            self._layout, factors, measures, least_diagonal=self._least_diagonal, unexplained_slack=_UNEXPLAINED_SLACK
        )
        return in_range and bool((measures.independence > self._clearly_independent).all())


class _MeasuringPlan(Record):
    """What is the same for all the factors of a fit."""

    width = Integer()
    columns = Integer()
    positions = Address("int64")  # of the entries, column by column and from the top down
    least_diagonal = Float64()
    clearly_independent = Float64()


class _Measuring(Record):
    """The measuring kernel's parameters. Its strides count parts."""

    plan = RecordAddress(_MeasuringPlan)
    count = Integer()
    snapshot_stride = Integer()
    entry_stride = Integer()
    factors = Address("float64")
    table = Address("float64")


@cache
def _measuring_kernel(parts: int, has_norms: bool) -> Kernel | None:
    def write(code: Code, parameters: _Measuring) -> Word:
        plan = parameters.plan[0]
        count = parameters.count
        width = plan.width
        positions = plan.positions
        table = parameters.table
        norms = table.offset(_FIRST_NORM * count)
        least_diagonal = plan.least_diagonal
        clearly_independent = plan.clearly_independent
        all_clear = code.variable(True)

        def lane_variable(initial: float) -> Variable:
            return code.variable(code.word(initial, lanes=_LANES))

        def lower(variable: Variable, value: Word) -> None:
            variable.value = code.where(value < variable.value, value, variable.value)

        def lift(variable: Variable, value: Word) -> None:
            variable.value = code.where(value > variable.value, value, variable.value)

        with code.loop(0, count, _LANES) as first:
            live = code.within(first, count, _LANES)
            # A lane past the end repeats the first snapshot, so that it reads valid memory.
            snapshots = [code.where(first + lane < count, first + lane, first) for lane in range(_LANES)]
            lane_factors = [parameters.factors.offset(snapshot * parameters.snapshot_stride) for snapshot in snapshots]

            def entry(place: Word, part: int = 0) -> Word:
                offset = positions[place] * parameters.entry_stride + part
                return code.vector([factor[offset] for factor in lane_factors])

            least_share = lane_variable(math.inf)
            shortest = lane_variable(math.inf)
            longest = lane_variable(0.0)
            determinant = lane_variable(1.0)
            unexplained = lane_variable(0.0)
            entries_before = code.variable(0)
            with code.loop(0, plan.columns) as column:
                start = entries_before.value
                end = start + code.where(column < width, column, width) + 1
                entries_before.value = end
                if has_norms:
                    norm = norms.load(column * count + first, live)
                else:
                    squares = lane_variable(0.0)
                    with code.loop(start, end) as place:
                        for part in range(parts):
                            value = entry(place, part)
                            squares.value += value * value
                    norm = code.intrinsic("sqrt", squares.value)
                    norms.store(column * count + first, live, norm)
                    all_clear.value &= ((norm >= SHORTEST_NORM) & (norm <= LONGEST_NORM)).all()
                diagonal = entry(end - 1)
                share = diagonal / norm
                with code.when(column < width):
                    lower(least_share, code.where(diagonal < least_diagonal, 0.0, share))
                    lower(shortest, norm)
                    lift(longest, norm)
                    determinant.value *= share
                with code.when(column >= width):
                    lift(unexplained, share)

            explained_square = 1 - _UNEXPLAINED_SLACK - unexplained.value * unexplained.value
            explained_share = code.intrinsic("sqrt", code.where(explained_square > 0, explained_square, 0.0))
            conditioning = longest.value / shortest.value / (determinant.value * determinant.value)
            table.store(_INDEPENDENCE * count + first, live, least_share.value)
            table.store(_EXPLAINED * count + first, live, explained_share)
            table.store(_AMPLIFICATION * count + first, live, conditioning / explained_share)
            all_clear.value &= (least_share.value > clearly_independent).all()
        return code.word(all_clear.value)

    return _kernel_if_allowed(_Measuring, write)


def count_unworn(
    layout: FactorLayout, updated: Floats, downdated: Floats, norms: Floats, wear: NDArray[np.void], limit: float
) -> int:
    """Add each sample's errors to `wear`, and count the samples before the first at which they pass the `limit`.

    The other arguments are those of `Drift.count_sound`. `updated` and `downdated` must have the same strides.
    """
    kernel = _wearing_kernel()
    if kernel is None:
        return numpy_loops.count_unworn(layout, updated, downdated, norms, wear, limit)
    sample_bytes, entry_bytes = downdated.strides
    return kernel(
        count=len(norms),
        width=layout.width,
        columns=layout.columns,
        sample_stride=sample_bytes // _PART_BYTES,
        entry_stride=entry_bytes // _PART_BYTES,
        norm_stride=norms.strides[1] // _PART_BYTES,
        updated=updated,
        downdated=downdated,
        norms=norms,
        diagonal=layout.diagonal,
        wear=wear,
        limit=limit,
    )


class _Wearing(Record):
    """The wearing kernel's parameters, as `count_unworn` gives them. Its strides count parts."""

    count = Integer()
    width = Integer()
    columns = Integer()
    sample_stride = Integer()
    entry_stride = Integer()
    norm_stride = Integer()
    updated = Address("float64")
    downdated = Address("float64")
    norms = Address("float64")
    diagonal = Address("int64")
    wear = RecordAddress(_Wear)
    limit = Float64()


@cache
def _wearing_kernel() -> Kernel | None:
    def write(code: Code, parameters: _Wearing) -> Word:
        def exposure_in(factors: Word, sample: Word, column: Word) -> Word:
            """The column's diagonal entry times its length, both scaled."""
            column_wear = parameters.wear[column]
            length = parameters.norms[column * parameters.norm_stride + sample] * column_wear.scale
            position = sample * parameters.sample_stride + parameters.diagonal[column] * parameters.entry_stride
            entry = factors[position] * column_wear.scale
            noise = column_wear.floor * length
            product: Word = code.where(entry < noise, noise, entry) * length
            return product

        with code.loop(0, parameters.count) as sample:
            # √(1 − ‖a‖²): the last downdate can magnify errors by more than any one diagonal entry shows.
            shrinkage = code.variable(1.0)
            with code.loop(0, parameters.columns) as column:
                after_update = exposure_in(parameters.updated, sample, column)
                after_downdate = exposure_in(parameters.downdated, sample, column)
                shrinkage.value *= code.where(column < parameters.width, after_downdate / after_update, 1.0)
                column_wear = parameters.wear[column]
                column_wear.squared_error += after_update * after_update + after_downdate * after_downdate
                column_wear.exposure = after_downdate
            with code.loop(0, parameters.columns) as column:
                column_wear = parameters.wear[column]
                allowed = parameters.limit * shrinkage.value * column_wear.exposure
                sound = (column_wear.squared_error <= allowed * allowed) & (column_wear.squared_error < math.inf)
                with code.when(~sound, likely=False):
                    code.finish(sample)
        return parameters.count

    return _kernel_if_allowed(_Wearing, write)


def magnifications(layout: FactorLayout, built: Floats, factors: Floats) -> Floats:
    """How much errors made at the `built` factor R₀ are magnified at each R: the root mean square of R₀R⁻¹'s rows."""
    parts = _parts(factors)
    kernel = _magnifying_kernel(parts)
    if kernel is None:
        return np.sqrt(numpy_loops.quotient_squares(layout, built, factors) / layout.width)
    sums = np.empty(len(factors))
    kernel(
        count=len(factors),
        width=layout.width,
        factor_size=layout.size,
        built=built,
        factors=np.ascontiguousarray(factors),
        diagonal=layout.x_diagonal,
        remainder=np.empty(parts * layout.width),
        sums=sums,
    )
    return np.sqrt(sums / layout.width)


class _Magnifying(Record):
    count = Integer()
    width = Integer()
    factor_size = Integer()
    built = Address("float64")
    factors = Address("float64")
    diagonal = Address("int64")
    remainder = Address("float64")  # room for one row
    sums = Address("float64")


@cache
def _magnifying_kernel(parts: int) -> Kernel | None:
    """For each factor R, the kernel sums the squares in R₀R⁻¹. It finds that a row at a time, by substitution.

    A packed row runs from the right, so a column is the same distance from the start of every row.
    """

    def write(code: Code, parameters: _Magnifying) -> int:
        width = parameters.width
        remainder = parameters.remainder

        def diagonal_offset(row: Word) -> Word:
            """How many parts of a packed row come before its diagonal entry."""
            offset: Word = (width - 1 - row) * parts
            return offset

        def row_start(row: Word) -> Word:
            start: Word = parameters.diagonal[row] * parts - diagonal_offset(row)
            return start

        with code.loop(0, parameters.count) as snapshot:
            factor = parameters.factors.offset(snapshot * parameters.factor_size * parts)
            squares = code.variable(0.0)
            with code.loop(0, width) as i:
                built_row = parameters.built.offset(row_start(i))
                with code.loop(0, diagonal_offset(i) + parts) as j:
                    remainder[j] = built_row[j]
                # Entry (i, k) of the quotient is the multiple of R's row k that clears column k of the remainder.
                with code.loop(i, width) as k:
                    row = factor.offset(row_start(k))
                    pivot = diagonal_offset(k)
                    real = remainder[pivot] / row[pivot]
                    if parts == 1:
                        squares.value += real * real
                        with code.loop(0, pivot) as j:
                            remainder[j] -= real * row[j]
                    else:
                        imaginary = remainder[pivot + 1] / row[pivot]
                        squares.value += real * real + imaginary * imaginary
                        with code.loop(0, pivot, parts) as j:
                            remainder[j] -= real * row[j] - imaginary * row[j + 1]
                            remainder[j + 1] -= real * row[j + 1] + imaginary * row[j]
            parameters.sums[snapshot] = squares.value
        return 0

    return _kernel_if_allowed(_Magnifying, write)


def _kernel_if_allowed(parameters: type[R], write: Callable[[Code, R], Word | int]) -> Kernel | None:
    return kernel_of(parameters, write) if can_run_machine_code() else None


def _parts(factors: Floats) -> int:
    return factors.itemsize // _PART_BYTES
