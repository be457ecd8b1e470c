"""Finds the first operation of a run that overflowed or divided by zero, so that a message can name the first cause.

The engines only count such operations, which keeps them fast. To say more, a few rows are simulated again.
"""

from collections.abc import Hashable
from typing import NamedTuple

from ..errors import counted
from ..model import Wave, programs_for
from ._causes import Mishap
from ._engines import Engines
from ._interface import Fault
from ._interpret import Interpreter
from ._machine import Machine, Streams
from ._state import PastBatch, State

# Observing a longer row than this would take seconds, which a better message is not worth.
_MOST_FIRINGS_OBSERVED = 20_000


class FoundMishap(NamedTuple):
    """An operation that overflowed or divided by zero, and where it was."""

    mishap: Mishap
    row: int  # within the run, from 1
    step: int
    cell: Hashable


class Inquiry:
    """Looks into the rows of a simulation with its own engines. It changes none of the states that it is given."""

    def __init__(self, machine: Machine, engines: Engines) -> None:
        self._machine = machine
        self._engines = engines
        # The last search is remembered, since it simulates rows again.
        self._searched_batch: PastBatch | None = None
        self._found: FoundMishap | None = None

    def first_mishap(self, state: State) -> FoundMishap | None:
        """The first mishap that `state` has counted, to tell a division by zero from an overflow.

        It is None if there is no mishap, if no cell divides, or if the search would cost too much.
        """
        batch = state.first_overflowing
        if batch is None:
            return None
        if batch is not self._searched_batch:
            self._found = self._search(batch)
            self._searched_batch = batch
        return self._found

    def _search(self, batch: PastBatch) -> FoundMishap | None:
        """Find the first mishap of the batch in which the first overflow was counted."""
        wave = self._machine.waves[batch.flag]
        divides = any(value.op == "div" for program in wave.programs for value in program.values)
        if wave.size > _MOST_FIRINGS_OBSERVED or not divides:
            return None
        state = batch.before
        rows = range(batch.rows)
        # Bisect for the first row that overflows. `state` is always the one before `rows`.
        while len(rows) > 1:
            half = rows[: len(rows) // 2]
            trial = state.copy()
            self._engines.chosen(wave.flag).run(trial, self._engine_inputs(batch.inputs, half), len(half))
            if trial.overflows.any():
                rows = half
            else:
                trial.count_rows(wave.flag, len(half))
                state = trial
                rows = rows[len(half) :]
        mishaps = self._mishaps_of_row(wave, state, self._engine_inputs(batch.inputs, rows))
        return mishaps[0] if mishaps else None

    def earlier_cause(self, fault: Fault, wave: Wave, state: State, inputs: Streams, row: int) -> str:
        """Say what had gone wrong in the arithmetic before a fault. The text is empty if nothing had.

        `row` is the faulty row's index in `inputs`, and `state` is the one that the rows before it left.
        """
        if self._machine.datapath.changed_constants:
            constant = self._machine.datapath.changed_constants[0]
            return (
                f"first the constant {constant.text} became {constant.rounded_text} in {constant.format.name}, "
                "and that may be the cause. Widen the format."
            )
        row_inputs, row_overflows = self._machine.engine_inputs(inputs, slice(row, row + 1))
        input_overflows = state.input_overflows + row_overflows
        if input_overflows:
            return _overflow_cause(counted(input_overflows, "input value"), self._machine)
        if state.overflows.any():
            first = self.first_mishap(state)
            culprit = counted(int(state.overflows.sum()), "operation")
        else:
            mishaps = [found for found in self._mishaps_of_row(wave, state, row_inputs) if _could_cause(found, fault)]
            if not mishaps:
                return ""
            first = mishaps[0]
            culprit = f"an operation in cell {first.cell}"
        if first is not None and first.mishap.divides_by_zero:
            return f"first row {first.row:,} had a division by zero in cell {first.cell}, and that may be the cause."
        return _overflow_cause(culprit, self._machine)

    def _engine_inputs(self, inputs: Streams, rows: range) -> Streams:
        engine_inputs, _ = self._machine.engine_inputs(inputs, slice(rows.start, rows.stop))
        return engine_inputs

    def _mishaps_of_row(self, wave: Wave, state: State, engine_inputs: Streams) -> list[FoundMishap]:
        """Observe the one row that follows `state`. The mishaps come in the order of their steps.

        None are returned if no format saturates or wraps, or if observing the row would cost too much.
        """
        machine = self._machine
        formats = [each or machine.format for program in wave.programs for each in program.formats]
        if wave.size > _MOST_FIRINGS_OBSERVED or not any(number_format.bounded for number_format in formats):
            return []
        design = machine.design
        interpreters = {program: Interpreter(program, machine.datapath) for program in wave.programs}
        found = []

        def observe(cell: int, turn: int, _: int, step: int, arguments: list[float], registers: list[float]) -> None:
            program = programs_for(design.scripts[cell], wave.flag)[turn]
            for mishap in interpreters[program].mishaps(registers, arguments):
                found.append(FoundMishap(mishap, state.rows + 1, step, design.names[cell]))

        self._engines.event(wave.flag).run(state.copy(), engine_inputs, 1, observe)
        return sorted(found, key=lambda each: (each.step, design.index[each.cell]))


def _could_cause(found: FoundMishap, fault: Fault) -> bool:
    """Whether a mishap came in an earlier step than the fault, or in the faulty firing itself."""
    return found.step < fault.step or (found.step == fault.step and found.cell == fault.cell)


def _overflow_cause(culprit: str, machine: Machine) -> str:
    """Blame an overflow. `culprit` is what overflowed, such as "3 input values"."""
    effect = " or ".join(_effects(machine))
    return (
        f"first {culprit} overflowed {formats_in_words(machine)} and {effect}, and that may be the cause. "
        "Scale the data, or widen the format."
    )


def _effects(machine: Machine) -> list[str]:
    """What the formats of a run do to a value that overflows."""
    formats = [machine.format, *machine.datapath.signals.values()]
    formats += [program.format for program in machine.design.programs if program.format is not None]
    overflow_rules = {number_format.overflow for number_format in formats}
    return [effect for rule, effect in (("saturate", "saturated"), ("wrap", "wrapped")) if rule in overflow_rules]


def formats_in_words(machine: Machine) -> str:
    """Name all formats of a run, since overflows are counted by cell and not by format."""
    others = [f"{signal}: {number_format.name}" for signal, number_format in machine.datapath.signals.items()]
    for program in machine.design.programs:
        if program.format is not None:
            others.append(f"{program.kind} cells: {program.format.name}")
    if not others:
        return machine.format.name
    return f"{machine.format.name} or another format ({'; '.join(dict.fromkeys(others))})"
