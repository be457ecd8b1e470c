"""The network that users hold: a model's wiring, joined to the layers that run it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from .engines import Machine, Options, RunOptions, Simulation, Streams
from .errors import InputError, counted, refuse_unknown, whole_number
from .labels import check_same_rows, labels_of
from .model import Design, Wave, Wiring, waves_of
from .numbers import Floats, few_digits, number_array, tolerable_error
from .results import Notation, Run, arithmetic_warnings, with_lost_digits

_MOST_ROWS = 10**9


class Network(Wiring):
    """An array: cells with registers and named ports, joined by links."""

    # What drawings call the array's values. Without it, a value is labelled by the row and the cell in which it began.
    notation: Notation | None = None

    def run(
        self,
        inputs: Mapping[str, ArrayLike] | None = None,
        *,
        registers: Mapping[str, ArrayLike] | None = None,
        rows: int | None = None,
        flag: int | None = None,
        **options: Unpack[Options],
    ) -> Run:
        """Simulate the network, and give the `Run`.

        `inputs` has an array for each input stream, with one row of values for each row of the run. A network without
        inputs runs for `rows` rows. Registers start at 0, unless `registers` gives a value for each cell. Where cells
        have a script for each flag, `flag` picks one.
        """
        refuse_unknown(options, Options)
        run_options = RunOptions.of(options)
        design = self.describe()
        wave = _checked_wave(design, flag)
        streams = _checked_inputs(wave, {} if inputs is None else inputs)
        starts = {name: np.zeros(len(design.names)) for name in design.registers}
        for name, values in (registers or {}).items():
            starts[name] = number_array(values, f"Register {name!r}")
        complex_ports = [design.inputs[name].port for name, values in streams.items() if np.iscomplexobj(values)]
        complex_registers = [name for name, values in starts.items() if np.iscomplexobj(values)]
        simulation = Simulation(design, run_options, complex_ports + complex_registers)
        feed = _Feed(
            wave=wave,
            registers={name: _per_cell(name, values, simulation.machine) for name, values in starts.items()},
            inputs=streams,
            rows=_checked_rows(streams, rows),
        )
        return _NetworkRun(self, simulation, feed)


@dataclass(frozen=True)
class _Feed:
    """The checked data of a run, which can drive any number of simulations."""

    wave: Wave
    registers: Streams
    inputs: Streams
    rows: int

    def drive(self, simulation: Simulation) -> dict[str, Floats]:
        """Load the registers, pass all rows, and give the output streams and the probes."""
        outputs: dict[str, Floats] = {}
        self.drive_into(simulation, outputs)
        return outputs

    def drive_into(self, simulation: Simulation, outputs: dict[str, Floats]) -> None:
        """Drive the simulation, and put the streams in `outputs`. At a breakdown they have the rows that passed."""
        for name, values in self.registers.items():
            simulation.load(name, values)
        batches = []
        try:
            for batch in simulation.batches(self.inputs, self.wave.flag, self.rows):
                batches.append(batch)
        finally:
            for name, firings in (self.wave.outputs | self.wave.probes).items():
                no_rows = np.empty((0, len(firings)))
                outputs[name] = np.concatenate([no_rows, *(batch[name] for batch in batches)])


class _NetworkRun(Run):
    """A run of a user's network. Making it simulates it."""

    def __init__(self, network: Network, simulation: Simulation, feed: _Feed) -> None:
        super().__init__(network, simulation, feed.drive)
        self._feed = feed
        self._simulate(lambda: feed.drive_into(simulation, self.outputs))

    def _drive_passed_rows(self, simulation: Simulation) -> object:
        return replace(self._feed, rows=self.rows).drive(simulation)

    def _warnings(self) -> list[str]:
        warnings = super()._warnings()
        if self.machine.datapath.is_float64:
            return warnings
        worst = self._worst_result
        if worst.error <= tolerable_error(self.machine.format):
            return warnings
        verdict = few_digits(worst.error, worst.name)
        return with_lost_digits(warnings, arithmetic_warnings(self._simulation), verdict, worst.cause)


def _checked_wave(design: Design, flag: int | None) -> Wave:
    if flag is not None and not isinstance(flag, Real):
        raise InputError(
            "flag= is one number for the whole run, which picks the cells' scripts. To flag each row, join two "
            'programs with by_flag, and give the flags as an input at their port "flag".'
        )
    waves = waves_of(design)
    if flag not in waves:
        raise InputError(f"These cells have no script for flag={flag}. Use flag={' or '.join(map(str, waves))}.")
    return waves[flag]


def _per_cell(name: str, values: Floats, machine: Machine) -> Floats:
    """A register's starting values with a column for each cell, and one row or a row for each channel."""
    cells = len(machine.design.names)
    channels = machine.timing.channels
    if values.size not in (cells, channels * cells):
        remedy = "Give one per cell"
        if channels > 1:
            remedy += f", or a line of them for each of the {channels} channels"
        raise InputError(f"Register {name!r} has {counted(values.size, 'value')} for {cells} cells. {remedy}.")
    return values.reshape(-1, cells)


def _checked_rows(streams: Streams, rows: int | None) -> int:
    """The number of rows, on which the input streams and `rows` must all agree."""
    counts = {repr(name): len(values) for name, values in streams.items()}
    if rows is not None:
        counts["rows="] = whole_number(rows, "The number of rows", 0, _MOST_ROWS)
    if not counts:
        raise InputError("The network has no input. Say how long it is to run, as in run(rows=30).")
    if len(set(counts.values())) > 1:
        lengths = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise InputError(f"All inputs must have the same number of rows, but {lengths}.")
    return max(counts.values())


def _checked_inputs(wave: Wave, inputs: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    """A copy of each input stream, with a column for each firing that reads it in a row."""
    if not isinstance(inputs, Mapping):
        raise InputError(f"The network takes the inputs {sorted(wave.inputs)}. Give them as a dict by those names.")
    if inputs.keys() != wave.inputs.keys():
        raise InputError(f"The network takes the inputs {sorted(wave.inputs)}, but got {sorted(inputs)}.")
    streams = {}
    for name, readers in wave.inputs.items():
        values = number_array(inputs[name], f"Input {name!r}")
        if values.ndim == 1 and len(readers) == 1:
            values = values[:, None]
        if values.ndim != 2 or values.shape[1] != len(readers):
            raise InputError(f"Input {name!r} has shape {values.shape}. It must be (rows, {len(readers)}).")
        if name in wave.flag_streams and not ((values == 1) | (values == -1)).all():
            raise InputError(f"Input {name!r} carries flags, so each value must be +1 or -1.")
        streams[name] = values
    check_same_rows({f"input {name!r}": labels_of(data) for name, data in inputs.items()})
    return streams
