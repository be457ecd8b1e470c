"""The steps that the run's timing gives a program, and whether its operators fit them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ..model import COUNTED, Program
from ..timing import Timing
from ._terms import BROKEN, Graph

# Given the step in which each register is read, this returns the step from which each result can be read.
# It returns None if a result would come too late.
ResultSteps = Callable[[Mapping[str, int]], Mapping[str, int] | None]


@dataclass(frozen=True)
class Budget:
    """What a cell's module must keep to. Steps count from 0, the step in which a firing starts."""

    latency: int
    reuse_steps: int  # the fewest steps from one firing to the next that uses the same registers
    operator_latencies: Mapping[str, int]
    registers: tuple[str, ...]
    # Whether no other program uses the cell's registers. Only then may a register be read later than in step 0.
    owns_registers: bool
    # How many sets of registers the module works on: one for each channel, of each cell that it serves.
    register_sets: int
    # Whether the module serves the cells of a schedule's processor, whose inputs come through multiplexers.
    is_folded: bool = False

    def stages_of(self, op: str) -> int:
        """Return the number of pipeline stages of an operator, which is 0 if it has no latency of its own."""
        if op not in COUNTED:
            return 0
        return self.operator_latencies.get(COUNTED[op], 0)

    def due_steps(self, graph: Graph, read_steps: Mapping[str, int]) -> dict[int, int]:
        """Return the step from which each term can be read, if only operators with a latency take time."""
        due: dict[int, int] = {}
        for number, term in graph.terms.items():
            if term.op == "input":
                due[number] = read_steps.get(term.source, 0)
            else:
                start = max((due[operand] for operand in term.operands), default=0)
                due[number] = start + self.stages_of(term.op)
        return due

    def read_steps(self, result_steps: ResultSteps) -> dict[str, int] | None:
        """Return the step in which to read each register, or None if there is no such timing.

        A register is read as soon as the firing before has its new value. A later read delays the results, and so
        perhaps other reads. If the reads still move after the delay has had time to pass through every register,
        the loop is longer than `reuse_steps`.
        """
        reads = dict.fromkeys(self.registers, 0)
        attempts = len(reads) + 2 if self.owns_registers else 1
        for _ in range(attempts):
            results = result_steps(reads)
            if results is None:
                return None
            later_reads = {name: max(step, results.get(name, 0) - self.reuse_steps) for name, step in reads.items()}
            if later_reads == reads:
                return reads
            reads = later_reads
        return None

    def fits(self, graph: Graph) -> bool:
        """Say whether the operators of `graph` fit both the latency and the loop through the registers."""

        def result_steps(reads: Mapping[str, int]) -> dict[str, int] | None:
            due = self.due_steps(graph, reads)
            steps = {name: due[number] for name, number in graph.results.items() if name != BROKEN}
            if any(step > self.latency for step in steps.values()):
                return None
            return steps

        return self.read_steps(result_steps) is not None


def budget_of(timing: Timing, program: Program, scripts: Sequence[Sequence[Program]], *, channel_steps: int) -> Budget:
    """Return the steps that a program's module may take, which must suit every cell that runs it.

    `scripts` has, for those cells, all the programs that each runs for a row. `channel_steps` is the fewest steps from
    a firing to the same firing in its channel's next row, or 0 if only the interval is known to lie between them.
    """
    owns_registers = all(other is program for script in scripts for other in script)
    reuse_steps = timing.interval(program)
    if owns_registers and all(len(script) == 1 for script in scripts):
        # A channel's registers are next used after a row of every channel.
        reuse_steps = max(reuse_steps * timing.channels, channel_steps)
    return Budget(
        latency=timing.latency(program),
        reuse_steps=reuse_steps,
        operator_latencies=timing.operators,
        registers=program.registers,
        owns_registers=owns_registers,
        register_sets=timing.channels,
    )
