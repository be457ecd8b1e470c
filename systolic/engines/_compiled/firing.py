"""A program's firing in machine words: for one cell, or for several in lanes."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, reduce
from types import CodeType
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from ...model import Operation, Program
from ...numbers import PARAMETERS, Format, Primitives, Rules
from .._source import result, statements, surroundings, variable
from .layout import Shape

if TYPE_CHECKING:
    from ...native import Code, Variable, Word


class Recipe(NamedTuple):
    """All that the code for some cells depends on. It does not depend on n, or on the formats' widths."""

    shape: Shape
    rules: tuple[Rules, ...]  # of each of the program's formats
    counted: tuple[bool, ...]  # whether an overflow gives a finite number, likewise
    ranges: bool

    @property
    def single(self) -> bool:
        return self.rules[0].native == "float32"

    @property
    def band_cells(self) -> int:
        """The longest chain that is quicker in a band. Where a leader rounds, it is slower, and gains more there."""
        return 96 if self.rules[0].native else 256

    @property
    def long(self) -> bool:
        """Such a program fills the processor by itself, and takes long to compile for several vectors."""
        return len(self.shape.program.values) > 100

    @classmethod
    def of(cls, shape: Shape, usual: Format, ranges: bool) -> Recipe:
        formats = [each or usual for each in shape.program.formats]
        return cls(shape, tuple(each.rules for each in formats), tuple(each.bounded for each in formats), ranges)


class _Overflows(list[Any]):
    """Takes the place of the count in `statements`."""

    def __iadd__(self, lost: Any) -> Self:  # type: ignore[misc]
        self.extend([] if lost is False else [lost])
        return self


@lru_cache(maxsize=64)
def _compiled(program: Program, operation: Operation, counted: tuple[bool, ...]) -> CodeType:
    return compile("\n".join(statements(program, operation, counted)), "<cell program>", "exec")


@lru_cache(maxsize=64)
def _lasting(program: Program) -> list[str]:
    """The registers that stay infinite or NaN once they are, so that it is enough to look at the end of a block."""

    def lasts(name: str, operation: Operation) -> bool:
        spoilt = {value for value in operation.values if value.op == "input" and value.name == name}
        for value in operation.values:
            if spoilt.intersection(value.operands[: {"add": 2, "sub": 2, "mul": 2, "div": 1}.get(value.op, 0)]):
                spoilt.add(value)
        return operation.passes(name) or operation.results[name] in spoilt

    return [name for name in program.registers if all(lasts(name, each) for each in program.operations.values())]


class Firings:
    """Writes the firings of one program for one line of calls, and gathers whether all of them were `sound`."""

    def __init__(self, code: Code, recipe: Recipe, line: Word, lanes: int) -> None:
        self._code, self._recipe, self._lanes, program = code, recipe, lanes, recipe.shape.program
        self.shape, parameters, numbers = (
            recipe.shape,
            len(recipe.rules) * PARAMETERS,
            code.arguments[-1].offset(line[0]),
        )
        self._numbers = [numbers[k] for k in range(parameters)]
        self._numbers += [code.word(numbers[parameters + k], code.number) for k in range(len(program.constants))]
        self._zero = code.word(0.0, lanes=lanes)
        # Zero times infinity or NaN is NaN, and that sticks: one instruction watches a value.
        self._watch, self._floats = code.variable(self._zero), not all(each.fixed for each in recipe.rules)
        # Saturation would turn an infinity back into a number.
        self._lasting = [] if any(recipe.counted) else _lasting(program)
        self._failed = code.variable(code.word(False, lanes=lanes))

    @property
    def sound(self) -> Word:
        return self._code.word(~(self._failed.value | (self._watch.value != 0)).any())

    def at(self, line: Word, place: str) -> Word:
        return line[3 + self.shape.places.index(place)]

    def homes(self, line: Word) -> dict[str, Word]:
        """What cells carry from row to row, and where that is kept between calls."""
        registers, low, high, overflows = self._code.arguments[-5:-1]
        arrays = {"in": registers, "low": low, "high": high} if self._recipe.ranges else {"in": registers}
        names = self.shape.program.registers
        homes = {f"{what}_{n}": array.offset(self.at(line, f"in_{n}")) for n in names for what, array in arrays.items()}
        return homes | ({"over": overflows.offset(line[2])} if any(self._recipe.counted) else {})

    def by_flag(self, flag: Callable[[], Word]) -> Iterator[Operation]:
        """Loop over this to write each operation, where the one flag of all the lanes picks it."""
        operations = self.shape.program.operations
        if None in operations:
            yield operations[None]
        else:
            yield from (operations[1 if update else -1] for update in self._code.either(flag() > 0))

    def fire(
        self,
        operation: Operation,
        ports: Mapping[str, Word],
        carried: Mapping[str, Variable],
        mask: Word | None,
        *,
        spare: bool = False,
    ) -> dict[str, Word]:
        """Gives what it writes to each place. What other lanes carry is spoilt, unless they are to be spared."""
        code, rules, program = self._code, self._recipe.rules, self.shape.program
        read = {name: carried[f"in_{name}"].value for name in program.registers} | dict(ports)
        code.active = mask

        def keep(name: str, value: Word) -> None:
            carried[name].value = code.where(mask if spare else True, value, carried[name].value)

        def careful() -> list[Any]:
            results, met, lost = self._evaluate(operation, read, rules, code.primitives)
            if any(self._recipe.counted):
                keep("over", sum((code.word(each, code.number) for each in lost), carried["over"].value))
            return [*results, met]

        def note(value: Word, largest: Word) -> None:
            # As integers, sizes are ordered too, and NaN is the largest.
            size, most = abs(value).bits(), sizes.get(id(largest), (None,))[0]
            sizes[id(largest)] = size if most is None else code.where(size > most, size, most), largest

        if self._floats:
            *results, met = careful()
        else:
            sizes: dict[int, tuple[Word, Word]] = {}
            hopeful = tuple(each._replace(hopeful=True) for each in rules)
            results, met, lost = self._evaluate(operation, read, hopeful, code.primitives._replace(watch=note))
            lost = [*lost, *(size > largest.bits() for size, largest in sizes.values())]
            fine = ~reduce(operator.or_, lost, code.word(False, lanes=self._lanes))
            *results, met = code.mostly(fine, [*results, met], careful)
        code.active = None
        if operation.requirements:
            self._failed.value |= ~met if mask is None else ~met & mask
        left = dict(zip(program.registers + program.computed, results, strict=True))
        for name, value in operation.results.items():
            if value.operands and name not in self._lasting:
                self._observe(left[name], mask)
        for name, new in list(left.items())[: len(program.registers)]:
            keep(f"in_{name}", new)
            if self._recipe.ranges:
                low, high = carried[f"low_{name}"].value, carried[f"high_{name}"].value
                keep(f"low_{name}", code.where(new < low, new, low))
                keep(f"high_{name}", code.where(new > high, new, high))
        return {place: left[name] for place, name in self.shape.stored}

    def release(self, carried: Mapping[str, Variable], mask: Word | None) -> None:
        """Before what cells carry goes back to memory."""
        for name in self._lasting:
            self._observe(carried[f"in_{name}"].value, mask)

    def _observe(self, value: Word, mask: Word | None) -> None:
        if self._floats:
            seen = self._code.intrinsic("fmuladd", value, 0.0, self._watch.value)
            self._watch.value = self._code.where(True if mask is None else mask, seen, self._watch.value)

    def _evaluate(
        self, operation: Operation, read: Mapping[str, Word], rules: tuple[Rules, ...], primitives: Primitives
    ) -> tuple[list[Word], Word, list[Word]]:
        code, program = self._code, self._recipe.shape.program
        names = surroundings(primitives, rules, self._numbers)
        names |= {"zero": self._zero, "over": _Overflows()}
        names |= {f"in_{name}": word for name, word in read.items()}
        exec(_compiled(program, operation, self._recipe.counted), names)
        met = code.word(True, lanes=self._lanes)
        for condition, _ in operation.requirements:
            met &= names[variable(condition)]
        results = [names[result(program, operation, name)] for name in program.registers + program.computed]
        return [code.word(each, code.number, self._lanes) for each in results], met, names["over"]
