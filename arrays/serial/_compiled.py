"""The serial loops in machine code, so that the check keeps up with long runs. They run the same formulas."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike, NDArray

from systolic.native import Address, Integer, Record, kernel_of, vector_bytes
from systolic.numbers import Floats

from .._formulas.operations import Condition
from .._formulas.rotations import Carried, Pivot
from .._problem import DOWNDATE, UPDATE, Flags
from ._planes import SerialRecipe
from ._sweep import RoundedStage, RowAlgorithm

if TYPE_CHECKING:
    from systolic.native import Code, Variable, Word

_MOST_LANES = 8  # of any processor
# Each pivot of a row waits for the root and the division of the pivot before. So several rows go down the factor
# together, and the processor overlaps their waits. That makes the loop about twice as fast at n = 16.
_ROWS_PER_GROUP = 8
_ONE_FLAG = {flag: np.array([flag], np.int64) for flag in (UPDATE, DOWNDATE)}
_FIRST_CHANNEL = np.zeros(1, np.int64)


class _Parameters(Record):
    """The kernel's parameters. It returns whether every row passed and left a finite factor."""

    n = Integer()
    channel_count = Integer()  # each channel has a factor
    pivots = Integer()  # how many rows of the factor to work out
    row_count = Integer()
    checks_start = Integer()  # whether to fail unless `start` is upper triangular with a non-negative diagonal
    start = Address("number")  # the planes of the starting factors, which are only read
    factor = Address("number")  # the planes of the result
    rows = Address("number")  # the planes of the rows, which are overwritten
    flags = Address("int64")
    channels = Address("int64")  # for each row, the factor that it goes to


class CompiledLoop:
    """Applies rows by one recipe, to factors of any size. It tells only whether all the rows passed."""

    def __init__(self, recipe: SerialRecipe) -> None:
        def write(code: Code, parameters: _Parameters) -> Word:
            return _Writer(code, parameters, recipe).write()

        self._kernel = kernel_of(_Parameters, write, single=recipe.dtype is np.float32)

    def apply(
        self, factor: Floats, rows: Floats, flags: Flags, channels: NDArray[np.intp], pivots: int
    ) -> Floats | None:
        """Return the planes of the new factor, or None if a row fails. `channels` pick each row's from a stack."""
        n = factor.shape[-1]
        result = _with_room(factor.shape, factor.dtype)
        passed = self._kernel(
            n=n,
            channel_count=factor[0].size // n**2,
            pivots=pivots,
            row_count=len(flags),
            checks_start=False,
            start=factor,
            factor=result,
            rows=_copy_with_room(rows),
            flags=flags.astype(np.int64),
            channels=channels.astype(np.int64, copy=False),
        )
        return result if passed else None

    def apply_unchecked(self, factor: Floats, row: Floats, flag: int) -> Floats | None:
        """Apply one row to the user's own factor, both real and in float64, of which only the shapes are checked.

        Returns None if the row fails, if a value is not finite, or if the factor needs checking or changing first.
        """
        n = len(factor)
        result = _with_room((n, n), factor.dtype)
        passed = self._kernel(
            n=n,
            channel_count=1,
            pivots=n,
            row_count=1,
            checks_start=True,
            start=np.ascontiguousarray(factor),
            factor=result,
            rows=_copy_with_room(row),
            flags=_ONE_FLAG[flag],
            channels=_FIRST_CHANNEL,
        )
        return result if passed else None


def _with_room(shape: tuple[int, ...], dtype: DTypeLike) -> Floats:
    """An empty array that is followed by room for a vector, since the last vector of a row reaches past its end."""
    memory = np.empty(math.prod(shape) + _MOST_LANES, dtype)
    return memory[:-_MOST_LANES].reshape(shape)


def _copy_with_room(values: Floats) -> Floats:
    copy = _with_room(values.shape, values.dtype)
    copy[...] = values
    return copy


@lru_cache(maxsize=64)
def compiled_loop(recipe: SerialRecipe) -> CompiledLoop:
    return CompiledLoop(recipe)


class _Writer:
    """Writes the kernel. For the `RowAlgorithm`, it is the `Loops` over the row that the kernel has come to."""

    def __init__(self, code: Code, parameters: _Parameters, recipe: SerialRecipe) -> None:
        self._code = code
        self._parameters = parameters
        self._lanes = vector_bytes() // np.dtype(np.float64).itemsize
        self._parts = range(2 if recipe.is_complex else 1)
        self._algorithm = RowAlgorithm(
            recipe.method, recipe.weight, is_complex=recipe.is_complex, primitives=code.primitives, lift=code.word
        )
        self._has_two_stages = recipe.method.algorithm.two_stage
        self._x: list[Word] = []  # the address of each part of the current row
        self._channel = code.word(0)  # that of the current row

    def write(self) -> Word:
        self._copy_start()
        if self._has_two_stages:
            # A second stage goes back up the factor, so the next row cannot start before it has ended.
            self._apply_row_by_row()
        else:
            self._apply_in_groups()
        return self._factor_is_finite()

    def _apply_row_by_row(self) -> None:
        with self._code.loop(0, self._parameters.row_count) as t:
            for is_update in self._turn_to_row(t):
                if is_update:
                    self._algorithm.update(self)
                else:
                    self._algorithm.downdate(self)

    def _apply_in_groups(self) -> None:
        """Take all the rows of a group through one pivot before the next. Each value meets the same operations."""
        code = self._code
        parameters = self._parameters
        update = self._algorithm.update_stage
        downdate = self._algorithm.downdate_stage
        ones = {**update.ones(), **downdate.ones()}
        carried_by_row = {name: code.variables(one, _ROWS_PER_GROUP) for name, one in ones.items()}

        with code.loop(0, parameters.row_count, _ROWS_PER_GROUP) as first_row:
            group_size = code.minimum(parameters.row_count - first_row, _ROWS_PER_GROUP)
            with code.loop(0, group_size) as member:
                for name, one in ones.items():
                    carried_by_row[name][member].value = one
            with code.loop(0, parameters.pivots) as k, code.loop(0, group_size) as member:
                for is_update in self._turn_to_row(first_row + member):
                    stage = update if is_update else downdate
                    self._apply_pivot(stage, k, {name: carried_by_row[name][member] for name in stage.carried})

    def _turn_to_row(self, t: Word) -> Iterator[bool]:
        """Make row t the current row. Loop over the result to write the case of an update, and that of a downdate."""
        parameters = self._parameters
        self._x = [parameters.rows.offset((part * parameters.row_count + t) * parameters.n) for part in self._parts]
        self._channel = parameters.channels[t]
        return self._code.either(parameters.flags[t] > 0)

    def require(self, condition: Condition) -> None:
        with self._code.when(~self._code.word(condition), likely=False):
            self._code.finish(0)

    def sweep(self, stage: RoundedStage, carried: Carried, *, upwards: bool = False) -> Carried:
        pivots = self._parameters.pivots
        variables = {name: self._code.variable(value) for name, value in carried.items()}
        with self._code.loop(0, pivots) as turn:
            self._apply_pivot(stage, pivots - 1 - turn if upwards else turn, variables)
        return _values_of(variables)

    def _apply_pivot(self, stage: RoundedStage, k: Word, carried: Mapping[str, Variable]) -> None:
        """Take the current row through row k of the factor, and bring the `carried` variables up to date."""
        r = self._row_of(self._parameters.factor, self._channel, k)
        pivot = stage.pivot(r[0][k], tuple(part[k] for part in self._x), _values_of(carried))
        self.require(pivot.succeeded)
        self._rotate_rest(stage, pivot, r, k + 1)
        r[0][k] = pivot.r
        if pivot.x is not None:
            for part, value in zip(self._x, pivot.x, strict=True):
                part[k] = value
        for name, value in pivot.carried.items():
            carried[name].value = value

    def _rotate_rest(self, stage: RoundedStage, pivot: Pivot, r: list[Word], first_column: Word) -> None:
        """Apply the pivot's rotation to the factor's row `r` and to x, from `first_column` on."""
        with self._columns_from(first_column) as (j, mask):
            old_r = tuple(part.load_lanes(j, self._lanes) for part in r)
            old_x = tuple(part.load_lanes(j, self._lanes) for part in self._x)
            new_r, new_x = stage.rest(old_r, old_x, pivot)
            for part, old, new in zip([*r, *self._x], [*old_r, *old_x], [*new_r, *new_x], strict=True):
                # The other lanes get their own values back, which is quicker than a masked store.
                part.store_lanes(j, self._code.fenced(self._code.where(mask, new, old)))

    def _copy_start(self) -> None:
        """Copy the start into the result. If it is to be checked, also clear its negative zeros, as Python would."""
        code = self._code
        parameters = self._parameters
        # Adding +0 clears the negative zeros, and adding −0 changes nothing.
        zero = code.where(parameters.checks_start != 0, 0.0, -0.0)
        is_irregular = code.variable(code.word(False, lanes=self._lanes))
        with self._every_row() as (channel, k), self._columns_from(0) as (j, mask):
            below_diagonal = code.within(j, k, self._lanes)
            up_to_diagonal = code.within(j, k + 1, self._lanes)
            sources = self._row_of(parameters.start, channel, k)
            targets = self._row_of(parameters.factor, channel, k)
            for source, target in zip(sources, targets, strict=True):
                values = source.load(j, mask)
                target.store(j, mask, values + zero)
                is_irregular.value |= (values != 0) & below_diagonal
                is_irregular.value |= (values < 0) & up_to_diagonal
        self.require((parameters.checks_start == 0) | ~is_irregular.value.any())

    def _factor_is_finite(self) -> Word:
        code = self._code
        is_finite = code.variable(code.word(True, lanes=self._lanes))
        with self._every_row() as (channel, k), self._columns_from(k) as (j, mask):
            for part in self._row_of(self._parameters.factor, channel, k):
                is_finite.value &= abs(part.load(j, mask)) < math.inf
        return is_finite.value.all()

    def _row_of(self, planes: Word, channel: Word, k: Word) -> list[Word]:
        """Return the address of each part of row k of a channel's factor."""
        n = self._parameters.n
        channel_count = self._parameters.channel_count
        return [planes.offset(((part * channel_count + channel) * n + k) * n) for part in self._parts]

    @contextmanager
    def _every_row(self) -> Iterator[tuple[Word, Word]]:
        """Loop over the rows of all the factors. Gives the channel, and the row's index in its factor."""
        with self._code.loop(0, self._parameters.channel_count) as channel, self._code.loop(0, self._parameters.n) as k:
            yield channel, k

    @contextmanager
    def _columns_from(self, first: Word | int) -> Iterator[tuple[Word, Word]]:
        """Loop over the columns from `first` on, a vector at a time. Gives its first column, and its live lanes.

        A column always falls in the same lane, so that a load finds what the previous pivot's store left.
        """
        n = self._parameters.n
        with self._code.loop(first & -self._lanes, n, self._lanes) as j:
            yield j, self._code.within(j - first, n - first, self._lanes)


def _values_of(variables: Mapping[str, Variable]) -> Carried:
    return {name: variable.value for name, variable in variables.items()}
