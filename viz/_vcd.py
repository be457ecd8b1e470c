"""A run as a value change dump (VCD). Time t is step t. docs/animation.md lists the signals."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import IO, Any, Literal, TypeAlias

from vcd import VCDWriter
from vcd.writer import Variable

from systolic import Firing
from systolic.model import part_names

from ._scene import DrawnProcessor, Histories, Phase, Scene, State

_Signal: TypeAlias = "Variable[Any]"  # pyvcd's signals differ in the type of their values
_Kind = Literal["wire", "integer", "real"]
_BITS = {"wire": 1, "integer": 32, "real": 64}


class _Exact(float):
    """A real that pyvcd writes exactly. It would give 16 digits, one too few, and see no change from 0.0 to −0.0."""

    def __ne__(self, other: object) -> bool:
        return not isinstance(other, int | float) or repr(float(self)) != repr(float(other))

    def __format__(self, _: str) -> str:
        return repr(float(self))


class _Scope:
    """Declares signals and inner scopes. Names are made into identifiers, and numbered where two would be the same."""

    def __init__(self, writer: VCDWriter, path: tuple[str, ...]) -> None:
        self._writer = writer
        self._path = path
        self._identifiers: set[str] = set()

    def scope(self, name: str) -> _Scope:
        return _Scope(self._writer, (*self._path, self._new_identifier(name)))

    def signal(self, name: str, kind: _Kind, initial: int = 0) -> _Signal:
        return self._writer.register_var(self._path, self._new_identifier(name), kind, _BITS[kind], initial)

    def number(self, name: str, is_complex: bool) -> list[_Signal]:
        """Declare a real signal, or a signal for each part of a complex number."""
        return [self.signal(part, "real") for part in part_names(name, is_complex)]

    def _new_identifier(self, name: str) -> str:
        stem = re.sub(r"[^A-Za-z0-9_]+", "_", name).rstrip("_") or "unnamed"
        identifier = stem
        number = 1
        while identifier in self._identifiers:
            number += 1
            identifier = f"{stem}__{number}"
        self._identifiers.add(identifier)
        return identifier


class _Changes:
    """Collects changes in any order of time, since a file must have them in order.

    Of two changes to one signal at one time, the change that was set later counts.
    """

    def __init__(self) -> None:
        self._by_time: dict[int, dict[_Signal, float]] = defaultdict(dict)

    def set(self, time: int, signal: _Signal, value: int) -> None:
        self._by_time[time][signal] = value

    def set_number(self, time: int, parts: Sequence[_Signal], value: complex) -> None:
        """Change the one or two signals that `_Scope.number` declared."""
        for signal, part in zip(parts, (value.real, value.imag), strict=False):
            self._by_time[time][signal] = _Exact(part)

    def write(self, writer: VCDWriter, first: int, last: int) -> None:
        """Write the changes from time `first` to `last`. Earlier changes only decide the values at `first`."""
        times = sorted(self._by_time)
        opening_values: dict[_Signal, float] = {}
        for time in times:
            if time <= first:
                opening_values.update(self._by_time[time])
        for signal, value in opening_values.items():
            writer.change(signal, first, value)
        for time in times:
            if first < time <= last:
                for signal, value in self._by_time[time].items():
                    writer.change(signal, time, value)


def dump(scene: Scene, file: IO[str]) -> None:
    """Write the waveform of a scene, as ASCII."""
    # A dollar sign in the title could end the comment early.
    title = ascii(scene.title)[1:-1].replace("$", r"\x24")
    comment = f"{title}. One step is 1 ns."
    writer = VCDWriter(file, "1 ns", date="", comment=comment, version="systolic", init_timestamp=scene.first)
    top = _Scope(writer, ("array",))
    changes = _Changes()

    counts = {"busy_cells": scene.busy_cells}
    if scene.processors:
        counts["busy_processors"] = scene.busy
    for name, history in counts.items():
        signal = top.signal(name, "integer")
        for busy in history:
            changes.set(busy.step, signal, busy.number)
    for index, cell in enumerate(scene.trace.cells):
        firings = scene.firings_of(index)
        signals = _CellSignals(scene, index, firings, top.scope(_scope_name(cell.name)))
        signals.set_registers(changes, scene.holdings[index])
        for phase in scene.phases[index]:
            signals.set_state(changes, phase)
        for firing in firings:
            signals.set_firing(changes, firing)
    for number, processor in enumerate(scene.processors, 1):
        _add_processor(scene, processor, top.scope(f"processor_{number}"), changes)

    # The waveform ends on the edge after the last step, when that step's results appear.
    final_edge = scene.last + 1
    changes.write(writer, scene.first, final_edge)
    writer.close(final_edge + 1)


def _scope_name(cell: Hashable) -> str:
    """The scope of the cell named (1, -2) is cell_1_m2."""
    words = re.sub(r"\W+", "_", str(cell).replace("-", "m")).strip("_")
    return f"cell_{words}"


class _CellSignals:
    """Declares the signals of one cell, and sets them. A signal that has no use in this run is left out."""

    def __init__(self, scene: Scene, index: int, firings: Sequence[Firing], scope: _Scope) -> None:
        cell = scene.trace.cells[index]
        complex_names = scene.run.machine.datapath.complex
        has_channels = scene.trace.channels > 1
        has_flags = any(flag is not None for flag in scene.flags)
        is_sometimes_boundary = len(cell.kinds) > 1 and "boundary" in cell.kinds

        self._fire = scope.signal("fire", "wire")
        self._states = {state: scope.signal(state, "wire") for state in _possible_states(scene)}
        self._row = scope.signal("row", "integer")
        self._channel = scope.signal("channel", "integer") if has_channels else None
        self._flag = scope.signal("flag", "integer") if has_flags else None
        self._boundary = scope.signal("boundary", "wire") if is_sometimes_boundary else None
        self._overflows = scope.signal("overflows", "integer") if scene.overflows[index] else None
        self._processor = None
        if cell.processor is not None:
            scope.signal("number", "integer", initial=index + 1)
            self._processor = scope.signal("processor", "integer", initial=cell.processor)

        self._registers_by_channel = []
        for channel in range(1, scene.trace.channels + 1):
            home = scope.scope(f"channel_{channel}") if has_channels else scope
            self._registers_by_channel.append([home.number(name, name in complex_names) for name in cell.registers])

        input_ports = dict.fromkeys(port for firing in firings for port in firing.inputs)
        output_ports = dict.fromkeys(port for firing in firings for port in firing.outputs)
        self._inputs = {port: scope.number(f"{port}_in", port in complex_names) for port in input_ports}
        self._outputs = {port: scope.number(f"{port}_out", port in complex_names) for port in output_ports}

    def set_registers(self, changes: _Changes, histories: Histories) -> None:
        for registers, history in zip(self._registers_by_channel, histories, strict=True):
            for holding in history:
                # A firing's result appears on the edge at the end of its last step.
                time = holding.step if holding.loaded else holding.step + 1
                for parts, value in zip(registers, holding.values, strict=True):
                    changes.set_number(time, parts, value)

    def set_state(self, changes: _Changes, phase: Phase) -> None:
        for state, signal in self._states.items():
            changes.set(phase.step, signal, int(phase.state == state))

    def set_firing(self, changes: _Changes, firing: Firing) -> None:
        step = firing.step
        changes.set(step, self._fire, 1)
        changes.set(step + 1, self._fire, 0)
        changes.set(step, self._row, firing.row)
        if self._channel is not None:
            changes.set(step, self._channel, firing.channel)
        if self._flag is not None:
            changes.set(step, self._flag, firing.flag or 0)
        if self._boundary is not None:
            changes.set(step, self._boundary, int(firing.kind == "boundary"))
        if self._processor is not None:
            changes.set(step, self._processor, firing.processor)
        if self._overflows is not None:
            changes.set(step, self._overflows, firing.overflows)
            changes.set(step + 1, self._overflows, 0)
        for port, value in firing.inputs.items():
            changes.set_number(step, self._inputs[port], value)
        for port, value in firing.outputs.items():
            changes.set_number(step + firing.latency, self._outputs[port], value)


def _possible_states(scene: Scene) -> list[State]:
    """The states that a cell can be in during this run, other than idle."""
    states: list[State] = ["working"]
    if scene.shares_processors:
        states.append("waiting")
    if scene.run.breakdown:
        states.append("failed")
    return states


def _add_processor(scene: Scene, processor: DrawnProcessor, scope: _Scope, changes: _Changes) -> None:
    """Add the signals that say when a processor starts a firing, and of which cell and row."""
    fire = scope.signal("fire", "wire")
    cell = scope.signal("cell", "integer")
    row = scope.signal("row", "integer")
    for start in processor.starts:
        changes.set(start.step, fire, 1)
        changes.set(start.step + 1, fire, 0)
        changes.set(start.step, cell, scene.firing_cells[start.firing] + 1)
        changes.set(start.step + start.length, cell, 0)
        changes.set(start.step, row, scene.trace.firings[start.firing].row)
