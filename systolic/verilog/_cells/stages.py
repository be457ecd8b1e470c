"""In which cycle of a firing each piece of logic works.

An operator with a latency starts when its operands are due, and ends exactly that many steps later. Within those
steps, and for logic without a latency of its own, the registers go where they make the longest stage shortest.
A *delay limit* is the most nanoseconds of logic that may lie between two registers.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from ...operators import BROKEN, Budget
from .logic import MEMORY_DELAY, ROUTING_DELAY, Piece
from .operators import Circuit

# Each tuning is a search over the whole program, so with more operators of one kind than this, they are tuned together.
_MOST_TUNED_SINGLY = 16


class Placement(NamedTuple):
    """When a piece works. Cycles count from 0, the step in which the firing starts."""

    first_cycle: int  # in which it takes its operands
    last_cycle: int  # in which its result is there
    delay: float  # the nanoseconds of the last cycle that have passed by then
    cuts: int  # for a part: bit k is set if a register follows its step k


@dataclass(frozen=True)
class Stages:
    """The pipeline of a program."""

    placements: Mapping[str, Placement]  # by piece
    read_cycles: Mapping[str, int]  # by register
    result_cycles: Mapping[str, int]  # by result: the cycle at whose end it is written


@dataclass(frozen=True)
class _Limits:
    """What one attempt to place the pieces is allowed."""

    delay: float  # the delay limit; a step of logic that alone takes longer gets a cycle to itself
    forwarding: bool  # whether a register may be read in the very cycle that writes it
    term_delays: Mapping[int, float] = field(default_factory=dict)  # lower delay limits, for single terms

    def with_delay(self, delay: float) -> _Limits:
        return replace(self, delay=delay)

    def with_term_delay(self, terms: list[int], delay: float) -> _Limits:
        return replace(self, term_delays={**self.term_delays, **dict.fromkeys(terms, delay)})


def stages_of(circuit: Circuit, budget: Budget) -> Stages | None:
    """Pipeline `circuit` with the lowest delay limit that keeps to `budget`. Return None if no limit does."""
    placer = _Placer(circuit, budget)
    # No path is slower than this. It must not depend on how products are cut, since the search starts from it.
    total_delay = sum(delay for piece in circuit.pieces.values() if not piece.is_parallel for delay in piece.delays)
    limits = _Limits(delay=MEMORY_DELAY + 1 + total_delay, forwarding=False)
    # Forwarding costs a multiplexer, so it is the last resort.
    if budget.owns_registers and placer.stages(limits) is None:
        limits = replace(limits, forwarding=True)
    if placer.stages(limits) is None:
        return None

    limits = placer.tightest(limits.with_delay, limits.delay)
    # The slowest operator has set that limit. Now the others spread their work evenly over their stages too.
    for terms in _tuning_groups(circuit, budget):
        limits = placer.tightest(partial(limits.with_term_delay, terms), limits.delay)
    return placer.stages(limits)


def _tuning_groups(circuit: Circuit, budget: Budget) -> list[list[int]]:
    """Return the terms that have several stages, in groups that each get a delay limit."""
    terms_by_op = defaultdict(list)
    for number, term in circuit.graph.terms.items():
        if budget.stages_of(term.op) > 1:
            terms_by_op[term.op].append(number)
    groups = []
    for terms in terms_by_op.values():
        if len(terms) > _MOST_TUNED_SINGLY:
            groups.append(terms)
        else:
            groups += [[number] for number in terms]
    return groups


class _Placer:
    """Places each piece of a circuit as early as some limits allow."""

    def __init__(self, circuit: Circuit, budget: Budget) -> None:
        self._circuit = circuit
        self._graph = circuit.graph
        self._budget = budget

    def tightest(self, limits_for: Callable[[float], _Limits], high: float) -> _Limits:
        """Bisect for the limits with the lowest delay that still works, to 0.1 ns and 1%. `high` is known to work."""
        low = 0.0
        while high - low > 0.1 + high / 100:
            middle = (low + high) / 2
            if self.stages(limits_for(middle)) is None:
                low = middle
            else:
                high = middle
        return limits_for(high)

    def stages(self, limits: _Limits) -> Stages | None:
        """Return the pipeline for `limits`, or None if it would not keep to the budget."""
        attempts: list[Stages] = []

        def result_steps(read_cycles: Mapping[str, int]) -> dict[str, int] | None:
            due = self._budget.due_steps(self._graph, read_cycles)
            stages = self._attempt(read_cycles, due, limits)
            if stages is None:
                return None
            attempts.append(stages)
            # Without forwarding, a new value can be read only in the cycle after the one that writes it.
            steps_to_read = 0 if limits.forwarding else 1
            return {
                name: max(due[number], stages.result_cycles[name] + steps_to_read)
                for name, number in self._graph.results.items()
            }

        if self._budget.read_steps(result_steps) is None:
            return None
        return attempts[-1]  # which had the reads that the budget settled on

    def _attempt(self, read_cycles: Mapping[str, int], due: Mapping[int, int], limits: _Limits) -> Stages | None:
        """Return the pipeline that reads the registers in `read_cycles`, or None if anything in it is late."""
        placements = self._placements(read_cycles, due, limits)
        if placements is None:
            return None
        result_cycles = {}
        for name, number in self._graph.results.items():
            signal = self._circuit.signals[number]
            computed = 0 if signal.is_constant else placements[signal.name].last_cycle
            result_cycles[name] = max(computed, due[number] - 1)
            deadline = self._budget.latency
            if name == BROKEN:
                # No cell waits for a requirement, so its operators may run past the latency.
                deadline = max(deadline, due[number])
            if result_cycles[name] >= deadline:
                return None
        return Stages(placements, read_cycles, result_cycles)

    def _placements(
        self, read_cycles: Mapping[str, int], due: Mapping[int, int], limits: _Limits
    ) -> dict[str, Placement] | None:
        """Place every piece. Return None if an operator with a latency does not end within it."""
        # With several sets of registers, each register is a memory, which takes time to read.
        read_delay = MEMORY_DELAY if self._budget.register_sets > 1 else 0.0
        input_delay = ROUTING_DELAY if self._budget.is_folded else 0.0
        placements: dict[str, Placement] = {}
        for name, piece in self._circuit.pieces.items():
            term = self._graph.terms[piece.term]
            stage_count = self._budget.stages_of(term.op)
            # A moment is a cycle, and the nanoseconds that have passed in it.
            if term.op == "input" and term.source in read_cycles:
                moment = (read_cycles[term.source], read_delay)
            elif term.op == "input":
                moment = (0, input_delay)
            elif stage_count:
                moment = (due[piece.term] - stage_count, 0.0)
            else:
                moment = (0, 0.0)
            for operand in piece.operands:
                before = placements[operand]
                moment = max(moment, (before.last_cycle, before.delay))

            placement = _place(piece, *moment, limit=limits.term_delays.get(piece.term, limits.delay))
            if stage_count and placement.last_cycle >= due[piece.term]:
                return None
            placements[name] = placement
        return placements


def _place(piece: Piece, cycle: int, elapsed: float, *, limit: float) -> Placement:
    """Place a piece whose operands are there `elapsed` nanoseconds into `cycle`.

    A step of its logic that would pass the delay `limit` moves to the next cycle, unless it is the first in its cycle.
    """
    first_cycle = cycle
    cuts = 0
    for step, delay in enumerate(piece.delays):
        if elapsed > 0 and elapsed + delay > limit:
            cycle += 1
            elapsed = 0.0
            if step == 0:
                first_cycle = cycle
            else:
                cuts |= 1 << (step - 1)
        elapsed += delay
    return Placement(first_cycle, cycle, elapsed, cuts)
