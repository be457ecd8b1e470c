"""Writes a program's firing in machine code: for one cell, or for several in the lanes of a vector."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from enum import Enum
from functools import lru_cache
from types import CodeType
from typing import TYPE_CHECKING, NamedTuple, Self

from ...model import FLAG, Operation, Program
from ...numbers import PARAMETERS, Format, Primitives, Rules
from .._source import OVERFLOWS, ZERO, input_variable, namespace_for, result_variable, statements, variable_of
from .records import CACHE_LINE_BYTES, Chain, Workspace
from .shape import Place, Role, Shape

if TYPE_CHECKING:
    from ...native import Code, Variable, Word

# By operator: how many of its operands, from the left, make the result infinite or NaN if they are so themselves.
# A divisor does not, since x ÷ ∞ is 0.
_SPOILING_OPERANDS = {"add": 2, "sub": 2, "mul": 2, "div": 1}


class Recipe(NamedTuple):
    """All that the code for a program's cells depends on. The array's size and the formats' widths are not in it."""

    shape: Shape
    rules: tuple[Rules, ...]  # for each of the program's formats
    counts_overflows: tuple[bool, ...]  # for each format: whether an overflow gives a finite number, and is counted
    keeps_ranges: bool

    @classmethod
    def of(cls, shape: Shape, run_format: Format, *, keeps_ranges: bool) -> Recipe:
        formats = [number_format or run_format for number_format in shape.program.formats]
        rules = tuple(number_format.rules for number_format in formats)
        counts_overflows = tuple(number_format.bounded for number_format in formats)
        return cls(shape, rules, counts_overflows, keeps_ranges)

    @property
    def single(self) -> bool:
        """Whether the kernel works in float32."""
        return self.rules[0].native == "float32"

    @property
    def cache_line_lanes(self) -> int:
        """How many of the kernel's numbers fill a cache line."""
        return CACHE_LINE_BYTES // (4 if self.single else 8)


class Quantity(Enum):
    """The kinds of `Carried`."""

    VALUE = "value"
    LOWEST = "lowest"
    HIGHEST = "highest"
    OVERFLOWS = "overflows"


class Carried(NamedTuple):
    """Something that a cell carries from row to row: a register, an end of its range, or the count of overflows."""

    quantity: Quantity
    register: str = ""  # empty for the count of overflows, which belongs to the whole cell


_OVERFLOW_COUNT = Carried(Quantity.OVERFLOWS)


class _Outcome(NamedTuple):
    """What an operation worked out."""

    results: dict[str, Word]  # by register and by computed port
    requirements_met: Word
    overflows: list[Word]  # a condition for each rounding that can overflow


class _OverflowList:
    """Takes the place of the count of overflows in a program's statements, and keeps what they add to it."""

    def __init__(self) -> None:
        self.conditions: list[Word] = []

    def __iadd__(self, overflowed: Word | bool) -> Self:
        if overflowed is not False:
            self.conditions.append(overflowed)  # type: ignore[arg-type]
        return self


@lru_cache(maxsize=64)
def _python_code(program: Program, operation: Operation, counts_overflows: tuple[bool, ...]) -> CodeType:
    return compile("\n".join(statements(program, operation, counts_overflows)), "<cell program>", "exec")


@lru_cache(maxsize=64)
def _absorbing_registers(program: Program) -> frozenset[str]:
    """The registers that stay infinite or NaN once they are, under every operation."""

    def absorbs(name: str, operation: Operation) -> bool:
        spoilt = {value for value in operation.values if value.op == "input" and value.name == name}
        for value in operation.values:
            spoiling_operands = value.operands[: _SPOILING_OPERANDS.get(value.op, 0)]
            if spoilt.intersection(spoiling_operands):
                spoilt.add(value)
        return operation.passes(name) or operation.results[name] in spoilt

    operations = program.operations.values()
    return frozenset(name for name in program.registers if all(absorbs(name, operation) for operation in operations))


class FiringWriter:
    """Writes the firings of one program within a kernel, and notes whether any of them breaks down.

    Wherever a method takes a `mask`, that picks the lanes that hold a cell. It is None if `lanes` is 0, and the
    code is then for a single cell.
    """

    def __init__(self, code: Code, recipe: Recipe, constants: Word, lanes: int) -> None:
        """`constants` is the address of the program's constants."""
        self._code = code
        self._recipe = recipe
        self._shape = recipe.shape
        self._program = recipe.shape.program
        self._lanes = lanes
        self._all_fixed_point = all(rules.fixed for rules in recipe.rules)
        # The formats' parameters stay in float64, and the program's own constants take the kernel's type.
        parameter_count = len(recipe.rules) * PARAMETERS
        self._constants = [constants[k] for k in range(parameter_count)]
        for k in range(len(self._program.constants)):
            self._constants.append(code.word(constants[parameter_count + k], code.number))
        self._zero = code.word(0.0, lanes=lanes)
        self._unmet_requirement = code.variable(code.word(False, lanes=lanes))
        # The sum of zero times each result. It is 0 until a result is infinite or NaN, and NaN from then on.
        self._poison = code.variable(self._zero)
        # Whether these registers are finite is checked once for a block, and not after each firing. That is 1.2
        # times as fast from n = 64 on. It cannot be done where saturation would turn an infinity back into a number.
        self._checked_per_block = frozenset() if any(recipe.counts_overflows) else _absorbing_registers(self._program)

    def all_sound(self) -> Word:
        """Whether no firing so far has broken down."""
        broke_down = self._unmet_requirement.value | (self._poison.value != 0)
        return ~broke_down.any()

    def offsets(self, chain: Chain) -> dict[Place, Word]:
        """Load a chain's offset for each place."""
        offsets = chain.offsets
        return {place: offsets[number] for number, place in enumerate(self._shape.places)}

    def homes(self, chain: Chain, workspace: Workspace) -> dict[Carried, Word]:
        """The address at which a chain's first cell keeps each thing that it carries, between calls."""
        offsets = self.offsets(chain)
        homes = {}
        for name in self._program.registers:
            offset = offsets[Place(Role.REGISTER, name)]
            homes[Carried(Quantity.VALUE, name)] = workspace.registers.offset(offset)
            if self._recipe.keeps_ranges:
                homes[Carried(Quantity.LOWEST, name)] = workspace.lowest.offset(offset)
                homes[Carried(Quantity.HIGHEST, name)] = workspace.highest.offset(offset)
        if any(self._recipe.counts_overflows):
            homes[_OVERFLOW_COUNT] = workspace.overflows.offset(chain.first_cell)
        return homes

    def operations(self, row: Word, offsets: Mapping[Place, Word]) -> Iterator[Operation]:
        """Write a branch on a chain's flag in `row`, and yield the operation of each side while that side is open.

        What the body of the caller's loop writes therefore runs only for rows with that operation's flag.
        """
        operations = self._program.operations
        if not self._program.switches:
            yield operations[None]
            return
        flag = row[offsets[Place(Role.INPUT, FLAG)]]
        for is_update in self._code.either(flag > 0):
            yield operations[1 if is_update else -1]

    def fire_in_row(
        self,
        operation: Operation,
        carried: Mapping[Carried, Variable],
        *,
        row: Word,
        offsets: Mapping[Place, Word],
        first: Word,
        mask: Word | None,
    ) -> None:
        """Fire a chain's cells from number `first` on, with their inputs and outputs in the slots of `row`."""
        inputs = {}
        for port in self._program.inputs:
            offset = offsets[Place(Role.INPUT, port)]
            inputs[port] = row[offset] if port in self._shape.broadcast else row.load(offset + first, mask)
        results = self.fire(operation, inputs, carried, mask)
        for place in self._shape.written:
            row.store(offsets[place] + first, mask, results[place.name])

    def fire(
        self, operation: Operation, inputs: Mapping[str, Word], carried: Mapping[Carried, Variable], mask: Word | None
    ) -> dict[str, Word]:
        """Update what the cells carry, and return the results by register and computed port.

        The lanes outside `mask` cannot break down, but what they carry and return has no meaning.
        """
        code = self._code
        registers = {name: carried[Carried(Quantity.VALUE, name)].value for name in self._program.registers}
        operands = registers | dict(inputs)
        with code.live_lanes(mask):
            if self._all_fixed_point:
                outcome = self._evaluate_hopefully(operation, operands, carried)
            else:
                outcome = self._evaluate_with_care(operation, operands, carried)
        self._note_breakdowns(operation, outcome, mask)
        for name in self._program.registers:
            value = outcome.results[name]
            carried[Carried(Quantity.VALUE, name)].value = value
            if self._recipe.keeps_ranges:
                lowest = carried[Carried(Quantity.LOWEST, name)]
                highest = carried[Carried(Quantity.HIGHEST, name)]
                lowest.value = code.minimum(value, lowest.value)
                highest.value = code.maximum(value, highest.value)
        return outcome.results

    def end_block(self, carried: Mapping[Carried, Variable], mask: Word | None) -> None:
        """Check the registers that `fire` leaves unchecked. Call this once the cells have taken a whole block."""
        for name in self._program.registers:
            if name in self._checked_per_block:
                self._check_finite(carried[Carried(Quantity.VALUE, name)].value, mask)

    def _note_breakdowns(self, operation: Operation, outcome: _Outcome, mask: Word | None) -> None:
        if operation.requirements:
            unmet = ~outcome.requirements_met
            self._unmet_requirement.value |= unmet if mask is None else unmet & mask
        for name, value in operation.results.items():
            is_worked_out = bool(value.operands)  # and not a mere copy of an input, a register or a constant
            if is_worked_out and name not in self._checked_per_block:
                self._check_finite(outcome.results[name], mask)

    def _check_finite(self, value: Word, mask: Word | None) -> None:
        """Make `all_sound` false if `value` is infinite or NaN. Nothing is written if all formats are fixed point."""
        if not self._all_fixed_point:
            poison = self._code.intrinsic("fmuladd", value, 0.0, self._poison.value)
            self._poison.value = poison if mask is None else self._code.where(mask, poison, self._poison.value)

    def _evaluate_with_care(
        self, operation: Operation, operands: Mapping[str, Word], carried: Mapping[Carried, Variable]
    ) -> _Outcome:
        """Evaluate an operation with all of its formats' rules, and count its overflows."""
        code = self._code
        outcome = self._evaluate(operation, operands, self._recipe.rules, code.primitives)
        for overflowed in outcome.overflows:
            carried[_OVERFLOW_COUNT].value += code.word(overflowed, code.number)
        return outcome

    def _evaluate_hopefully(
        self, operation: Operation, operands: Mapping[str, Word], carried: Mapping[Carried, Variable]
    ) -> _Outcome:
        """Evaluate an operation in fixed point as if nothing overflowed, and again with care if something did.

        This makes q4.14 1.7 to 2 times as fast as saturating each result.
        """
        code = self._code
        watch = _LimitWatch(code)
        hopeful_rules = tuple(rules._replace(hopeful=True) for rules in self._recipe.rules)
        hoped = self._evaluate(operation, operands, hopeful_rules, code.primitives._replace(watch=watch.note))
        overflowed = code.word(False, lanes=self._lanes)
        for condition in [*hoped.overflows, *watch.exceeded()]:
            overflowed |= condition

        def with_care() -> list[Word]:
            outcome = self._evaluate_with_care(operation, operands, carried)
            return [*outcome.results.values(), outcome.requirements_met]

        *results, met = code.mostly(~overflowed, [*hoped.results.values(), hoped.requirements_met], with_care)
        # `with_care` has counted any overflows already.
        return _Outcome(dict(zip(hoped.results, results, strict=True)), met, overflows=[])

    def _evaluate(
        self, operation: Operation, operands: Mapping[str, Word], rules: tuple[Rules, ...], primitives: Primitives
    ) -> _Outcome:
        """Run an operation's statements on words, which writes their instructions."""
        code = self._code
        program = self._program
        overflows = _OverflowList()
        namespace = namespace_for(primitives, rules, self._constants)
        namespace[ZERO] = self._zero
        namespace[OVERFLOWS] = overflows
        for name, word in operands.items():
            namespace[input_variable(name)] = word
        exec(_python_code(program, operation, self._recipe.counts_overflows), namespace)

        requirements_met = code.word(True, lanes=self._lanes)
        for condition, _ in operation.requirements:
            requirements_met &= namespace[variable_of(condition)]
        results = {
            name: code.word(namespace[result_variable(program, operation, name)], code.number, self._lanes)
            for name in program.registers + program.computed
        }
        return _Outcome(results, requirements_met, overflows.conditions)


class _LimitWatch:
    """Keeps the largest magnitude that hopeful arithmetic has produced in each format, to compare it only once.

    Magnitudes are compared by their bits. As integers they have the same order, and NaN is the largest.
    """

    def __init__(self, code: Code) -> None:
        self._code = code
        # Both are keyed by the identity of the word that holds a format's limit, since words have no hash.
        self._limits: dict[int, Word] = {}
        self._largest: dict[int, Word] = {}

    def note(self, value: Word, limit: Word) -> None:
        key = id(limit)
        magnitude = abs(value).bits()
        if key in self._largest:
            magnitude = self._code.maximum(magnitude, self._largest[key])
        self._limits[key] = limit
        self._largest[key] = magnitude

    def exceeded(self) -> list[Word]:
        """For each format, whether some value was beyond its limit."""
        return [self._largest[key] > limit.bits() for key, limit in self._limits.items()]
