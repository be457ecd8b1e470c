"""Cell programs: what a cell does in one firing, as expression graphs with named ports and registers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from ..errors import DesignError
from ..numbers import Format
from ._expression import Requirement, Value

# The name of the port on which a program of two operations reads which to run, and the two values that it may read.
FLAG = "flag"
UPDATE = 1
DOWNDATE = -1
# The operator that each kind of value is counted and timed as. Every other kind is free.
COUNTED = {"mul": "mul", "div": "div", "add": "add", "sub": "add", "sqrt": "sqrt"}


@dataclass(frozen=True, eq=False)
class Operation:
    """The expression graph of one traced function."""

    name: str  # the function's
    values: tuple[Value, ...]  # all that the results and requirements need, each after its operands
    results: Mapping[str, Value]  # by output port or register
    requirements: tuple[Requirement, ...]
    locals: Mapping[str, Value]  # by the name of the function's variable, which labels an equation
    # Where complex values have been split into parts, people are still shown the operation as it was written.
    # `source` is that operation, and `parts` has the values here that stand for each of its values.
    source: Operation | None = None
    parts: Mapping[Value, tuple[Value, ...]] = field(default_factory=dict)

    @cached_property
    def counts(self) -> Counter[str]:
        """How often it uses each operator."""
        return Counter(COUNTED[value.op] for value in self.values if value.op in COUNTED)

    @cached_property
    def scales(self) -> list[Value]:
        """The powers of two that `normalized` finds."""
        return [value for value in self.values if value.op == "scale"]

    def passes(self, name: str) -> bool:
        """Whether the operation leaves a port or register unchanged: it does not write it, or writes what it read."""
        result = self.results.get(name)
        return result is None or (result.op == "input" and result.name == name)


@dataclass(frozen=True, eq=False)
class Program:
    """What a cell does in one firing. Made by `@cell` or `by_flag`.

    A firing reads one value from each input port, and writes one to each output port. Registers keep their values
    from one firing of a cell to the next. Ports and registers together are the program's signals.
    """

    kind: str  # the name under which its latency and interval are set
    stage: str  # a caption for the player
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    registers: tuple[str, ...]
    operations: Mapping[int | None, Operation]  # by the value on the flag port, or under None if there is only one
    format: Format | None = None  # of its arithmetic, where that is not the run's

    def __deepcopy__(self, memo: object) -> Program:
        # A program never changes, and compiled code is kept by its identity.
        return self

    @property
    def switches(self) -> bool:
        """Whether a flag chooses between two operations."""
        return None not in self.operations

    @cached_property
    def forwarded(self) -> tuple[str, ...]:
        """The output ports that only pass on the input of the same name, whichever operation runs."""
        shared_names = [port for port in self.outputs if port in self.inputs]
        operations = self.operations.values()
        return tuple(port for port in shared_names if all(operation.passes(port) for operation in operations))

    @cached_property
    def computed(self) -> tuple[str, ...]:
        """The output ports that are not forwarded."""
        return tuple(port for port in self.outputs if port not in self.forwarded)

    @cached_property
    def signals(self) -> tuple[str, ...]:
        """The names of its registers and ports, each once."""
        return tuple(dict.fromkeys(self.registers + self.inputs + self.outputs))

    @cached_property
    def values(self) -> tuple[Value, ...]:
        """The values of all its operations."""
        return tuple(value for operation in self.operations.values() for value in operation.values)

    @cached_property
    def constants(self) -> tuple[Value, ...]:
        return tuple(value for value in self.values if value.op == "constant")

    @cached_property
    def formats(self) -> tuple[Format | None, ...]:
        """The formats of its values, each once. The first is always None, which stands for the run's format."""
        return tuple(dict.fromkeys([None, *(value.format for value in self.values)]))


def by_flag(update: Program, downdate: Program) -> Program:
    """A program that runs `update` when its `flag` port reads +1 and `downdate` when it reads −1.

    The flag is passed on. An output that only one of the two writes is passed through by the other, or is 0
    where there is no input of that name.
    """
    if update.switches or downdate.switches or FLAG in update.inputs + downdate.inputs:
        raise DesignError("by_flag takes two @cell programs that have no flag port of their own.")
    if (update.kind, update.format, update.registers) != (downdate.kind, downdate.format, downdate.registers):
        raise DesignError("by_flag needs two programs of one kind and format with the same registers.")
    return replace(
        update,
        inputs=tuple(dict.fromkeys((*update.inputs, *downdate.inputs, FLAG))),
        outputs=tuple(dict.fromkeys((*update.outputs, *downdate.outputs, FLAG))),
        operations={UPDATE: update.operations[None], DOWNDATE: downdate.operations[None]},
    )
