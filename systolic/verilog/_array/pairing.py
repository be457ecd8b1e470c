"""Joins a program of the update's pass and a program of the downdate's pass into one, which a flag switches.

Passes never overlap, so the two never work at once. As one program they get one module, and can share operators.
"""

from dataclasses import replace

from ...engines import Machine
from ...model import FLAG, Program, by_flag, programs_for
from ...timing import Timing
from .ranges import Ranges


def joined_programs(machine: Machine, ranges: Ranges) -> dict[Program, Program]:
    """Map each program that finds a partner to the joined program. Those with most signals in common pair first."""
    updates = _candidates(machine, ranges, flag=1)
    downdates = _candidates(machine, ranges, flag=-1)
    # A program that both passes run has only one module as it is.
    common = set(updates) & set(downdates)
    pairs = [
        (update, downdate)
        for update in updates
        for downdate in downdates
        if update not in common and downdate not in common and _are_alike(update, downdate, machine.timing)
    ]
    pairs.sort(key=lambda pair: _common_signals(*pair), reverse=True)

    joined: dict[Program, Program] = {}
    for update, downdate in pairs:
        if update not in joined and downdate not in joined:
            both = by_flag(update, downdate)
            # The top module gives each firing its flag, so no cell needs to pass the flag on.
            both = replace(both, outputs=tuple(port for port in both.outputs if port != FLAG))
            joined[update] = both
            joined[downdate] = both
    return joined


def _candidates(machine: Machine, ranges: Ranges, flag: int) -> list[Program]:
    """Return the programs of one pass that can be joined with another.

    A program that must round an input cannot, since its partner would pass that input on without rounding it.
    """
    programs = dict.fromkeys(program for script in machine.design.scripts for program in programs_for(script, flag))
    candidates = []
    for program in programs:
        rounds_an_input = any(ranges.arriving(port) != ranges.of(port) for port in program.inputs)
        if FLAG not in program.inputs and not rounds_an_input:
            candidates.append(program)
    return candidates


def _are_alike(a: Program, b: Program, timing: Timing) -> bool:
    return (
        a.kind == b.kind
        and a.format == b.format
        and a.registers == b.registers
        and timing.latency(a) == timing.latency(b)
        and timing.interval(a) == timing.interval(b)
    )


def _common_signals(a: Program, b: Program) -> int:
    return len(set(a.signals) & set(b.signals))
