"""Writes a program's firing in machine code: for one cell, or for several in the lanes of a vector."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

from ...model import FLAG
from .evaluation import Evaluation, Evaluator, InlineEvaluator
from .instructions import TableEvaluator
from .recipe import Recipe
from .records import Chain, Workspace
from .shape import Place, Role

if TYPE_CHECKING:
    from ...native import Code, Variable, Word


class Quantity(Enum):
    """The kinds of `Carried`."""

    VALUE = "value"
    LOWEST = "lowest"
    HIGHEST = "highest"
    OVERFLOWS = "overflows"
    POISON = "poison"  # 0 until a firing of the cell breaks down, and NaN from then on


class Carried(NamedTuple):
    """Something that a cell carries from row to row: a register, an end of its range, its overflows or its poison."""

    quantity: Quantity
    register: str = ""  # empty for the overflows and the poison, which belong to the whole cell


_OVERFLOW_COUNT = Carried(Quantity.OVERFLOWS)
_POISON = Carried(Quantity.POISON)


class FiringWriter:
    """Writes the firings of one program within a kernel, and notes whether any of them breaks down.

    Wherever a method takes a `mask`, that picks the lanes that hold a cell. It is None if `lanes` is 0, and the
    code is then for a single cell. The other lanes are *idle*. They compute as well, on whatever numbers they find,
    since masking each firing would cost more than its arithmetic.
    """

    def __init__(self, code: Code, recipe: Recipe, chain: Chain, lanes: int) -> None:
        """`chain` is any chain of the program, since they all share its constants and its tables."""
        self._code = code
        self._recipe = recipe
        self._shape = recipe.shape
        self._lanes = lanes
        self._evaluator: Evaluator
        if recipe.program is None:  # which means that it runs by tables
            self._evaluator = TableEvaluator(code, recipe, chain.tables, lanes)
        else:
            self._evaluator = InlineEvaluator(code, recipe, chain.constants, lanes)
        self._broke_down = code.variable(False)

    def all_sound(self) -> Word:
        """Whether no firing broke down in the cells for which `end_block` has been called."""
        return ~self._broke_down.value

    def offsets(self, chain: Chain) -> dict[Place, Word]:
        """Load a chain's offset for each place."""
        offsets = chain.offsets
        return {place: offsets[number] for number, place in enumerate(self._shape.places)}

    def homes(self, chain: Chain, workspace: Workspace) -> dict[Carried, Word]:
        """The address at which a chain's first cell keeps each thing that it carries, between calls."""
        offsets = self.offsets(chain)
        homes = {}
        for name in self._shape.registers:
            offset = offsets[Place(Role.REGISTER, name)]
            homes[Carried(Quantity.VALUE, name)] = workspace.registers.offset(offset)
            if self._recipe.keeps_ranges:
                homes[Carried(Quantity.LOWEST, name)] = workspace.lowest.offset(offset)
                homes[Carried(Quantity.HIGHEST, name)] = workspace.highest.offset(offset)
        if any(self._recipe.counts_overflows):
            homes[_OVERFLOW_COUNT] = workspace.overflows.offset(chain.first_cell)
        return homes

    def start_block(self, from_homes: Mapping[Carried, Word]) -> dict[Carried, Word]:
        """All that cells carry into a block: what has been loaded from their `homes`, and no poison."""
        return {**from_homes, _POISON: self._code.word(0.0, lanes=self._lanes)}

    def flags(self, row: Word, offsets: Mapping[Place, Word]) -> Iterator[int | None]:
        """Write a branch on a chain's flag in `row`, and yield the flag of each side while that side is open.

        What the body of the caller's loop writes therefore runs only for rows with that flag. A program with a single
        operation needs no branch, and its flag is None.
        """
        if self._shape.flags == (None,):
            yield None
            return
        flag = row[offsets[Place(Role.INPUT, FLAG)]]
        for is_update in self._code.either(flag > 0):
            yield 1 if is_update else -1

    def fire_in_row(
        self,
        flag: int | None,
        carried: Mapping[Carried, Variable],
        *,
        row: Word,
        offsets: Mapping[Place, Word],
        first: Word,
        mask: Word | None,
    ) -> None:
        """Fire a chain's cells from number `first` on, with their inputs and outputs in the slots of `row`."""
        results = self.fire(flag, self.load_inputs(row, offsets, first), carried, mask)
        self.store_results(results, row, offsets, first, mask)

    def load_inputs(self, row: Word, offsets: Mapping[Place, Word], first: Word) -> dict[str, Word]:
        """Load the inputs of a chain's lanes from number `first` on."""
        inputs = {}
        for port in self._shape.inputs:
            offset = offsets[Place(Role.INPUT, port)]
            if port not in self._shape.broadcast:
                inputs[port] = row.load_lanes(offset + first, self._lanes)
            elif self._recipe.channel_lanes == 1:
                inputs[port] = row[offset]
            else:
                inputs[port] = row.load_lanes(offset, self._recipe.channel_lanes).repeated(self._lanes)
        return inputs

    def store_results(
        self, results: Mapping[str, Word], row: Word, offsets: Mapping[Place, Word], first: Word, mask: Word | None
    ) -> None:
        """Idle lanes store too, in the slots after the chain's. `Shape.crowded` says where that would do harm."""
        for place in self._shape.written:
            if place in self._shape.crowded:
                row.store(offsets[place] + first, mask, results[place.name])
            else:
                row.store_lanes(offsets[place] + first, results[place.name])

    def fire_by_flags(
        self, inputs: Mapping[str, Word], carried: Mapping[Carried, Variable], mask: Word
    ) -> dict[str, Word]:
        """Fire lanes that may differ in their flags, and return the results that are written in a row.

        Each operation runs if some lane has its flag. Idle lanes keep what they carry, and their results are zero.
        """
        code = self._code
        written = {place.name: code.variable(code.word(0.0, lanes=self._lanes)) for place in self._shape.written}
        for flag in self._shape.flags:
            firing = mask
            if flag is not None:
                firing &= inputs[FLAG] > 0 if flag > 0 else inputs[FLAG] < 0
            with code.when(firing.any()):
                before = {key: variable.value for key, variable in carried.items()}
                results = self.fire(flag, inputs, carried, firing)
                for key, variable in carried.items():
                    variable.value = code.where(firing, variable.value, before[key])
                for name, variable in written.items():
                    variable.value = code.where(firing, results[name], variable.value)
        return {name: variable.value for name, variable in written.items()}

    def fire(
        self, flag: int | None, inputs: Mapping[str, Word], carried: Mapping[Carried, Variable], mask: Word | None
    ) -> dict[str, Word]:
        """Update what the cells carry, and return the results by register and computed port.

        What idle lanes carry and return has no meaning.
        """
        code = self._code
        registers = {name: carried[Carried(Quantity.VALUE, name)].value for name in self._shape.registers}
        operands = registers | dict(inputs)

        def count_overflows(overflowed: Word) -> None:
            if _OVERFLOW_COUNT in carried:
                carried[_OVERFLOW_COUNT].value += code.word(overflowed, code.number)

        with code.live_lanes(mask):
            evaluation = self._evaluator.evaluate(flag, operands, count_overflows)
        self._note_breakdowns(evaluation, carried[_POISON])
        for name in self._shape.registers:
            value = evaluation.results[name]
            carried[Carried(Quantity.VALUE, name)].value = value
            if self._recipe.keeps_ranges:
                lowest = carried[Carried(Quantity.LOWEST, name)]
                highest = carried[Carried(Quantity.HIGHEST, name)]
                # Without the fence, LLVM would store these with masks, which is slow.
                lowest.value = code.fenced(code.minimum(value, lowest.value))
                highest.value = code.fenced(code.maximum(value, highest.value))
        return evaluation.results

    def end_block(self, carried: Mapping[Carried, Variable], mask: Word | None) -> None:
        """Find out whether any of these cells broke down. Call this once they have taken a whole block."""
        is_poisoned = carried[_POISON].value != 0
        self._broke_down.value |= (is_poisoned if mask is None else is_poisoned & mask).any()

    def _note_breakdowns(self, evaluation: Evaluation, poison: Variable) -> None:
        """Make the poison NaN where a requirement is not met, or a result is infinite or NaN."""
        poison.value = self._code.where(evaluation.requirements_met, poison.value, math.nan)
        if self._recipe.is_fixed_point:
            return  # whose results are always finite
        for name in evaluation.worked_out:
            # Zero times a result is 0 if the result is finite, and otherwise NaN.
            poison.value = self._code.intrinsic("fmuladd", evaluation.results[name], 0.0, poison.value)
