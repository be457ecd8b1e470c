"""What the testbench does and expects in each cycle. Values are the simulator's, and cycles are its clock's.

A *round* lasts from one reset to the next. An *event* drives an input or compares a signal in one of its cycles, and
is a line of the file (`events.py`). A value's *units* are its bits, read as a whole number.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...model import Indices
from ...numbers import Floats
from ...results import Run
from .._array import HardwarePlan, PlacedWord, Ports, RowTimes, Top, row_times
from .._folded import FoldedTop
from .events import (
    CYCLE_COLUMN,
    EITHER,
    FIRST_PROBE,
    ORDER_COLUMN,
    BenchOrder,
    Event,
    event_array,
    event_table,
    event_text,
)
from .probes import Probes
from .recording import RecordedValues
from .state import StateEvents

# A host that pauses gives only the first rows of the run: so many, or so many for each channel if that is more.
_PAUSING_ROWS = 200
_PAUSING_ROWS_PER_CHANNEL = 4
# A round goes on for so many cycles after its last row has ended, to show that the design stays idle.
_IDLE_CYCLES = 2
# The share of the trials that are also given with a reset in mid-stream.
_INTERRUPTED_TRIALS = 1 / 4


class _Round(NamedTuple):
    events: Indices  # not sorted; those after the last cycle are dropped
    last_cycle: int


class Vectors:
    """The rounds of the proof. `cycles` and `comparisons` count what `text` has yielded so far."""

    def __init__(
        self, run: Run, plan: HardwarePlan, top: Top | FoldedTop, probes: Probes, recording: RecordedValues
    ) -> None:
        self._plan = plan
        self._top = top
        self._probes = probes
        self._run_rounds = _Rounds(run, plan, top.ports, probes, recording)
        self.cycles = 0
        self.comparisons = 0

    def text(self, trials: Sequence[Run] = ()) -> Iterator[str]:
        """Yield the file, piece by piece: the rounds of `ROUND_HOSTS`, and then those of the `trials`.

        A trial is another run of the same array, with the same options and starting values.
        """
        rounds = self._rounds(trials)
        current = next(rounds)
        for following in rounds:
            yield from self._round_text(current, BenchOrder.RESET)
            current = following
        yield from self._round_text(current, BenchOrder.END)

    def _rounds(self, trials: Sequence[Run]) -> Iterator[_Round]:
        chance = random.Random(0)
        yield from self._run_rounds.of_run(chance)
        for trial in trials:
            yield from _Rounds(trial, self._plan, self._top.ports, self._probes, RecordedValues(trial)).of_trial(chance)

    def _round_text(self, round_: _Round, closing: BenchOrder) -> Iterator[str]:
        """Yield the events of a round, sorted by cycle. Then `closing` tells the testbench to reset or to end."""
        events = round_.events[np.argsort(round_.events[:, CYCLE_COLUMN], kind="stable")]
        events = events[events[:, CYCLE_COLUMN] <= round_.last_cycle]
        self.comparisons += int(np.count_nonzero(events[:, ORDER_COLUMN] >= FIRST_PROBE))
        self.cycles += self._top.reset_cycles + round_.last_cycle + 1
        yield from event_text(events)
        yield from event_text(event_array([Event(round_.last_cycle, closing)]))


class _Rounds:
    """Makes the rounds in which a design is given the rows of one run."""

    def __init__(self, run: Run, plan: HardwarePlan, ports: Ports, probes: Probes, recording: RecordedValues) -> None:
        self._run = run
        self._plan = plan
        self._ports = ports
        self._probes = probes
        self._recording = recording
        self._state = StateEvents(run, plan, ports, probes, recording)

    def of_run(self, chance: random.Random) -> Iterator[_Round]:
        """Yield a round for each of `ROUND_HOSTS`."""
        few_rows = min(self._recording.rows, max(_PAUSING_ROWS, _PAUSING_ROWS_PER_CHANNEL * self._plan.channels))
        yield self._round_without_pauses()
        yield self._interrupted_round(math.ceil(few_rows / 2), chance)
        yield self._round_with_pauses(few_rows, chance)

    def of_trial(self, chance: random.Random) -> Iterator[_Round]:
        """Yield a round with all rows. Sometimes a round comes before it that a reset ends in a random cycle."""
        if chance.random() < _INTERRUPTED_TRIALS:
            round_ = self._round_without_pauses()
            yield round_._replace(last_cycle=chance.randint(0, round_.last_cycle))
        yield self._round(self._times(self._pauses(self._recording.rows, chance)))

    def _round_without_pauses(self) -> _Round:
        """Return a round with all rows, which must end in the step that the run itself reports."""
        times = self._times([0] * self._recording.rows)
        if times and self._run.breakdown is None:
            times[-1] = times[-1]._replace(end=self._run.steps + 1)
        return self._round(times)

    def _interrupted_round(self, rows: int, chance: random.Random) -> _Round:
        """Return a round with pauses that stops when its last row is half way through the array."""
        times = self._times(self._pauses(rows, chance))
        round_ = self._round(times)
        if not times:
            return round_
        last_row = times[-1]
        return round_._replace(last_cycle=(last_row.taken + last_row.end) // 2)

    def _round_with_pauses(self, rows: int, chance: random.Random) -> _Round:
        """Return a round with pauses, the first of which is long enough to read the whole state."""
        pauses = self._pauses(rows, chance)
        if pauses:
            pauses[0] += self._state.reading_cycles
        return self._round(self._times(pauses))

    def _pauses(self, rows: int, chance: random.Random) -> list[int]:
        """Draw the pause before each row: often none, sometimes about a period, sometimes until the array is empty."""
        paces = self._plan.paces.values()
        period = max(int(pace.period) for pace in paces)
        row_steps = max(pace.row_steps for pace in paces)
        longest_pauses = [0, 0, 0, 2, period, 2 * period, row_steps + 1]
        return [chance.randint(0, chance.choice(longest_pauses)) for _ in range(rows)]

    def _times(self, pauses: Sequence[int]) -> list[RowTimes]:
        """Return the steps of the run's first rows, as many as there are pauses."""
        paces = [self._plan.paces[flag] for flag in self._recording.flags[: len(pauses)]]
        return list(row_times(paces, pauses))

    def _round(self, times: Sequence[RowTimes]) -> _Round:
        """Return the round in which the run's first rows have the given `times`."""
        has_all_rows = len(times) == self._recording.rows
        end = max((row.end for row in times), default=0)
        last_cycle = end + _IDLE_CYCLES
        port_events = []
        if has_all_rows and self._recording.failed_firings:
            may_rise, must_rise = self._breakdown_cycles(times[-1])
            port_events.append(Event(may_rise, BenchOrder.BREAKDOWN, value=EITHER))
            port_events.append(Event(must_rise, BenchOrder.BREAKDOWN, value=1))
            last_cycle = max(last_cycle, must_rise)
        if self._ports.overflow is not None:
            port_events += self._overflow_events(times)

        state_events = event_array([])
        if not times or times[0].taken >= self._state.reading_cycles:
            state_events = self._state.at_start()
        if has_all_rows and self._run.breakdown is None:
            # A read port takes its time, so it is asked from the first cycle in which `busy` is low.
            final_events = self._state.at_end(last_cycle if self._ports.read is None else end)
            state_events = np.vstack([state_events, final_events])
        last_cycle = int(state_events[:, CYCLE_COLUMN].max(initial=last_cycle))
        events = [*self._host_events(times), event_array(port_events), *self._check_events(times), state_events]
        return _Round(np.vstack(events), last_cycle)

    def _host_events(self, times: Sequence[RowTimes]) -> Iterator[Indices]:
        """Yield the events that offer each row, and the events that expect `busy` to rise and fall."""
        if not times:
            return
        offered, taken, ends = np.array([(row.offered, row.taken, row.end) for row in times]).T
        finds_array_empty = np.append(True, ends[:-1] <= taken[1:] + 1)
        leaves_array_empty = np.append(ends[:-1] <= taken[1:], True)
        yield event_table(taken[finds_array_empty] + 1, BenchOrder.BUSY, 0, 1)
        yield event_table(ends[leaves_array_empty], BenchOrder.BUSY, 0, 0)
        for position, units in enumerate(self._input_units(len(times))):
            yield event_table(offered, BenchOrder.WORD, position, units)
        yield event_table(offered, BenchOrder.OFFER, 0, taken)

    def _input_units(self, rows: int) -> Iterator[Indices]:
        """Yield the values of each input word in the first `rows`, in the order of the ports. A flag is one bit."""
        if self._ports.downdate is not None:
            yield (np.array(self._recording.flags[:rows]) == -1).astype(np.intp)
        for bus in self._ports.inputs.values():
            for field in bus.fields:
                values = self._input_values(field.word, rows)
                if bus.carries_flags:
                    yield (values < 0).astype(np.intp)
                else:
                    yield self._plan.ranges.all_units(field.word.name, values)

    def _input_values(self, word: PlacedWord, rows: int) -> Floats:
        """Return a word of the first `rows`. If a row broke down before it reached the word's cell, it has zero."""
        recording = self._recording
        if self._plan.makes_passes:
            register = self._plan.design.registers.index(word.name)
            # Passes have one channel.
            values = np.array([table[0, register, word.place] for table in recording.loaded_registers[:rows]])
        else:
            values = recording.inputs(recording.flags[0], word.place, word.name)[:rows]
        return np.where(np.isnan(values), 0.0, values)

    def _breakdown_cycles(self, last_row: RowTimes) -> tuple[int, int]:
        """Return the cycle from which `breakdown` may be high, and the cycle from which it must be.

        The port rises while the first firing that fails is at work. A requirement may take longer than the latency.
        """
        plan = self._plan
        may_rise = []
        must_rise = []
        for number in self._recording.failed_firings:
            firing = plan.firings[self._recording.flags[-1]][number]
            start = int(last_row.starts[number])
            may_rise.append(start + 1)
            must_rise.append(start + max(plan.latency(firing), plan.modules[firing.module_program].breakdown_cycle()))
        return min(may_rise), min(must_rise)

    def _overflow_events(self, times: Sequence[RowTimes]) -> list[Event]:
        """Return the events that expect `overflow` to rise, during the first firing that overflows."""
        plan = self._plan
        recording = self._recording
        may_rise = []
        must_rise = []
        for row, current in enumerate(times):
            if recording.failed_firings and row == recording.rows - 1:
                # The hardware goes on with a row that breaks down, and may then compute anything.
                may_rise.append(current.taken + 1)
                continue
            for number in np.flatnonzero(recording.overflows[row]).tolist():
                cell_module = plan.modules[plan.firings[recording.flags[row]][number].module_program]
                start = int(current.starts[number])
                may_rise.append(start + 1)
                must_rise.append(start + cell_module.overflow_cycle())
        events = []
        if may_rise:
            events.append(Event(min(may_rise), BenchOrder.OVERFLOW, value=EITHER))
        if must_rise:
            events.append(Event(min(must_rise), BenchOrder.OVERFLOW, value=1))
        return events

    def _check_events(self, times: Sequence[RowTimes]) -> Iterator[Indices]:
        """Yield, for each check of the probes, an array with its event in each row."""
        plan = self._plan
        recording = self._recording
        # For each row, the cycle in which the next row is taken. The last row has no successor.
        next_taken = np.array([row.taken for row in times[1:]] + [math.inf])
        for flag, checks in self._probes.checks.items():
            rows = np.array([row for row in range(len(times)) if recording.flags[row] == flag], np.intp)
            if len(rows) == 0:
                continue
            starts = np.array([times[row].starts for row in rows])
            for check in checks:
                recorded = recording.registers if check.is_register else recording.outputs
                values = recorded(flag, check.firing.number, check.name)[rows]
                cycles = starts[:, check.firing.number] + check.steps
                comparable = ~np.isnan(values)
                if check.is_register and plan.makes_passes:
                    # Taking the next row overwrites the register.
                    comparable &= cycles <= next_taken[rows]
                indices = check.first_index + rows % plan.channels
                units = plan.ranges.all_units(check.name, values[comparable])
                yield event_table(cycles[comparable], check.probe, indices[comparable], units)
