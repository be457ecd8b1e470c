"""The steps that a program's operators take, from each signal that it reads to each signal that it writes."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from ..model import COUNTED, Operation, Program, Value, recurrence

OPERATORS = ("add", "mul", "div", "sqrt")


class Recurrence(NamedTuple):
    """A loop of registers: in each firing, every register feeds the next, and the last feeds the first."""

    registers: tuple[str, ...]
    steps: int  # once round the loop, which takes a firing for each register

    @property
    def steps_per_firing(self) -> float:
        return self.steps / len(self.registers)

    @property
    def interval(self) -> int:
        """The fewest whole steps between firings that let the loop keep up."""
        return max(1, math.ceil(self.steps_per_firing))


class _Path(NamedTuple):
    """The longest chain of operators between two signals."""

    steps: int
    operation: Operation  # the one of the program's operations that has the chain


class Paths:
    """The longest paths through a program, given the steps that each operator takes.

    A path leads from a source, which is an input port or a register, to a result, which is an output port or a
    register. A flagged cell is one piece of hardware, so each path is the longer of its two operations' paths.
    """

    def __init__(self, program: Program, operators: Mapping[str, int]) -> None:
        self._program = program
        self._longest: dict[tuple[str, str], _Path] = {}  # by source and result
        for operation in program.operations.values():
            steps_to = _steps_from_sources(operation, operators)
            for result, value in operation.results.items():
                if operation.passes(result):
                    continue
                for source, steps in steps_to[value].items():
                    known = self._longest.get((source, result))
                    if known is None or steps > known.steps:
                        self._longest[source, result] = _Path(steps, operation)

    def until(self, results: Collection[str], read_steps: Mapping[str, int] | None = None) -> int:
        """The steps from a firing's start until all the `results` are known.

        A source is read at the start, or as many steps later as `read_steps` says.
        """
        read_steps = read_steps or {}
        latest = 0
        for (source, result), path in self._longest.items():
            if result in results:
                latest = max(latest, read_steps.get(source, 0) + path.steps)
        return latest

    @cached_property
    def latency(self) -> int:
        """The longest path of all, and at least 1."""
        return max(1, self.until(self._program.signals))

    @cached_property
    def loop(self) -> Recurrence | None:
        """The loop of registers with the most steps per firing, or None if no register depends on itself.

        Of equally slow loops, it is the one with the fewest registers.
        """
        loops = [loop for register in self._program.registers for loop in self._loops_through(register)]
        return max(loops, key=lambda loop: (loop.steps_per_firing, -len(loop.registers)), default=None)

    def read_steps(self, span: int) -> dict[str, int]:
        """How long after its start a firing can read each register, if the firing before started `span` earlier.

        The span must be at least the loop's interval, or the waits would grow without end.
        """
        registers = self._program.registers
        waits = dict.fromkeys(registers, 0)
        # A register that is read late may make another late. Each round follows that one register further.
        for _ in registers:
            waits = {register: max(0, self.until([register], waits) - span) for register in registers}
        return waits

    def equation(self, source: str, result: str) -> str:
        """The arithmetic on the longest path from a source to a result, for people to read."""
        path = self._longest.get((source, result))
        if path is not None:
            return recurrence(path.operation, source, result)
        first_operation, *_ = self._program.operations.values()
        return recurrence(first_operation, source, result)

    def _loops_through(self, start: str) -> Iterator[Recurrence]:
        """For each number of firings, the slowest walk from register to register that leads back to `start`."""
        registers = self._program.registers
        # By the register at which it has arrived, the slowest walk of the current length. It need not close.
        walks = {start: Recurrence(registers=(), steps=0)}
        for _ in registers:
            longer_walks: dict[str, Recurrence] = {}
            for (source, result), path in self._longest.items():
                if source in walks and result in registers:
                    walk = Recurrence((*walks[source].registers, source), walks[source].steps + path.steps)
                    if result not in longer_walks or walk.steps >= longer_walks[result].steps:
                        longer_walks[result] = walk
            walks = longer_walks
            if start in walks:
                yield walks[start]


def _steps_from_sources(operation: Operation, operators: Mapping[str, int]) -> dict[Value, dict[str, int]]:
    """For each value of an operation, the steps of the longest path to it from each source that it depends on."""
    steps_to: dict[Value, dict[str, int]] = {}
    for value in operation.values:
        operator_steps = operators.get(COUNTED[value.op], 0) if value.op in COUNTED else 0
        by_source = {value.name: 0} if value.op == "input" else {}
        for operand in value.operands:
            for source, steps in steps_to[operand].items():
                by_source[source] = max(by_source.get(source, 0), steps + operator_steps)
        steps_to[value] = by_source
    return steps_to
