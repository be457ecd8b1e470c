"""How many multipliers, dividers and roots the processors of a schedule have."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..engines import Machine
from ..model import programs_for
from ._budget import budget_of
from ._sharing import shared_graph
from ._terms import Graph, Term

# `normalized` and `restored` only shift. But given a scale that was not found in the same firing, they need these.
_RESCALING_OPERATORS = {"down": "div", "up": "mul"}


class OperatorCounts(NamedTuple):
    """Real operators. A multiplier counts once, however many of a chip's blocks its width takes."""

    multipliers: int
    dividers: int
    roots: int


def operators_of(machine: Machine, flag: int | None) -> OperatorCounts:
    """Count the operators of a scheduled machine, for the wave that `flag` picks.

    A processor has one module for each program that it runs.
    """
    timing = machine.timing
    clock = machine.run_clock.clock(flag)
    schedule = clock.schedule
    assert schedule is not None, "only a schedule says which processors run a program"
    scripts = [programs_for(script, flag) for script in machine.design.distinct_scripts]

    total = Counter[str]()
    for number, program in enumerate(clock.wave.programs):
        scripts_with_program = [script for script in scripts if program in script]
        budget = budget_of(timing, program, scripts_with_program, channel_steps=schedule.period * timing.channels)
        modules = len(np.unique(schedule.processor[clock.wave.program == number]))
        for op, count in _operators_in(shared_graph(program, machine.format, budget)).items():
            total[op] += modules * count
    return OperatorCounts(multipliers=total["mul"], dividers=total["div"], roots=total["sqrt"])


def _operators_in(graph: Graph) -> Counter[str]:
    """Count the terms that become logic: those that are not constant, and on which some result depends."""
    zeros, constants = _zeros_and_constants(graph)
    needed = set(graph.results.values())
    counts = Counter[str]()
    for number, term in reversed(graph.terms.items()):
        if number not in needed or number in constants:
            continue
        needed.update(term.operands)
        op = _operator_of(term, graph)
        divides_by_zero = op == "div" and term.operands[1] in zeros  # which only picks an end of the format
        if not divides_by_zero:
            counts[op] += 1
    return counts


def _operator_of(term: Term, graph: Graph) -> str:
    if term.op in _RESCALING_OPERATORS:
        _, scale = term.operands
        if graph.terms[scale].op != "scale":
            return _RESCALING_OPERATORS[term.op]
    return term.op


def _zeros_and_constants(graph: Graph) -> tuple[set[int], set[int]]:
    """Return the terms that are always zero, and all that are constant. A small constant may have rounded to zero."""
    zeros: set[int] = set()
    constants: set[int] = set()
    for number, term in graph.terms.items():
        match term.op:
            case "constant":
                is_zero = term.constant == 0
            case "mul":
                is_zero = not zeros.isdisjoint(term.operands)
            case "div":
                is_zero = term.operands[0] in zeros
            case _:
                is_zero = False
        if is_zero:
            zeros.add(number)
        if is_zero or (term.op != "input" and constants.issuperset(term.operands)):
            constants.add(number)
    return zeros, constants
