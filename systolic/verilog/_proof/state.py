"""The events that compare what the ports show of an array's state: its registers, or the memory of its passes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...model import Indices
from ...results import Run
from .._array import HardwarePlan, PlacedWord, Ports
from .events import BenchOrder, event_table
from .probes import Probes
from .recording import RecordedValues

# Each word's units, by channel.
State = Mapping[PlacedWord, Sequence[int]]


class StateEvents:
    """Wide ports show the whole state at once. A read port shows an entry of one channel in each cycle."""

    def __init__(self, run: Run, plan: HardwarePlan, ports: Ports, probes: Probes, recording: RecordedValues) -> None:
        self._run = run
        self._plan = plan
        self._ports = ports
        self._probes = probes
        self._recording = recording
        # The cycles for which the host must keep asking, and so give no row.
        self.reading_cycles = 0 if ports.read is None else len(ports.read.entries) * plan.channels

    def at_start(self) -> Indices:
        """Return the events that compare the state after a reset."""
        return self._events(0, self._start_state())

    def at_end(self, cycle: int) -> Indices:
        """Return the events that compare the state at the end of the run, from `cycle` on."""
        return self._events(cycle, self._final_state())

    def _events(self, cycle: int, state: State) -> Indices:
        if self._ports.read is not None:
            return self._reading_events(cycle, state)
        channels = np.arange(self._plan.channels)[:, None]
        units_by_channel = np.transpose([state[word] for word in self._probes.state])
        return event_table(cycle, list(self._probes.state.values()), channels, units_by_channel)

    def _reading_events(self, first_cycle: int, state: State) -> Indices:
        """Return the events that read every entry of one channel after another, and compare the answers."""
        port = self._ports.read
        assert port is not None
        channels = np.arange(self._plan.channels)[:, None]
        addresses = np.arange(len(port.entries))
        cycles = first_cycle + channels * len(addresses) + addresses
        # By channel, address and word of the port's data. An entry with fewer words has zeros in the others.
        units = np.zeros((*cycles.shape, len(self._probes.read_words)), np.intp)
        for address, entry in enumerate(port.entries):
            for position, word in enumerate(entry):
                units[:, address, position] = state[word]
        cell_marks = np.array([self._probes.cell_mark(entry[0].place) for entry in port.entries], np.intp)

        questions = event_table(cycles, BenchOrder.READ, channels, addresses)
        answers = event_table(cycles[..., None] + port.latency, self._probes.read_words, cell_marks[:, None], units)
        return np.vstack([answers, questions])

    def _start_state(self) -> State:
        memory = self._plan.memory
        if memory is None:
            return self._plan.register_units(self._recording.loaded_registers[0])
        return {word: [units] for word, units in memory.start.items()}

    def _final_state(self) -> State:
        plan = self._plan
        recording = self._recording
        if plan.memory is None:
            return self._final_registers()
        state = dict(self._start_state())
        for write in plan.memory.writes:
            if recording.rows and write.flag == recording.flags[-1]:
                value = recording.outputs(write.flag, write.firing, write.word.name)[-1]
                state[write.word] = [plan.ranges.units(write.word.name, value)]
        return state

    def _final_registers(self) -> State:
        """Return the registers at the end. They come from the run itself, whichever engine made it."""
        machine = self._plan.machine
        table = self._recording.loaded_registers[0].copy()
        for name in machine.datapath.source.registers:
            parts, _ = machine.converted(name, self._run.register(name))
            for part, values in zip(machine.datapath.parts(name), parts, strict=True):
                table[:, machine.design.registers.index(part)] = values
        return self._plan.register_units(table)
