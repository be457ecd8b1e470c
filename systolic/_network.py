"""The network that users hold: a model's wiring, joined to the layers that run it."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .engines import Machine, Options, RunOptions, Simulation, Streams
from .errors import InputError, counted, refuse_unknown, whole_number
from .model import Wave, Wiring, waves_of
from .numbers import Floats, number_array
from .results import Run

_MOST_ROWS = 10**9


class Network(Wiring):
    """An array: cells with registers and named ports, joined by links."""

    def run(
        self,
        inputs: Mapping[str, ArrayLike] | None = None,
        *,
        registers: Mapping[str, ArrayLike] | None = None,
        rows: int | None = None,
        flag: int | None = None,
        **options: Unpack[Options],
    ) -> Run:
        """Simulate. Each input has a line per row; a network without inputs runs for `rows` rows.

        `registers` start at 0, or at one given value per cell. Where cells have a script per flag, `flag` picks one.
        """
        refuse_unknown(options, Options)
        checked = RunOptions.of(options)
        design = self.describe()
        if flag not in (waves := waves_of(design)):
            raise InputError(f"These cells have no script for flag={flag}. Use flag={' or '.join(map(str, waves))}.")
        streams = _checked_inputs(waves[flag], {} if inputs is None else inputs)
        loads = {name: np.zeros(len(design.names)) for name in design.registers}
        loads |= {name: number_array(given, f"Register {name!r}") for name, given in (registers or {}).items()}
        given = [design.inputs[name].port for name, values in streams.items() if np.iscomplexobj(values)]
        simulation = Simulation(design, checked, given + [name for name in loads if np.iscomplexobj(loads[name])])
        loads = {name: _per_cell(name, values, simulation.machine) for name, values in loads.items()}
        return _NetworkRun(self, simulation, flag, loads, streams, _checked_rows(streams, rows))


class _NetworkRun(Run):
    def __init__(
        self, network: Network, simulation: Simulation, flag: int | None, loads: Streams, inputs: Streams, rows: int
    ) -> None:
        wave = waves_of(network.describe())[flag]

        def drive(each: Simulation) -> dict[str, Floats]:
            for name, values in loads.items():
                each.load(name, values)
            parts = list(each.batches(inputs, flag, rows))
            return {
                name: np.concatenate([np.empty((0, len(firings))), *(part[name] for part in parts)])
                for name, firings in (wave.outputs | wave.probes).items()
            }

        super().__init__(network, simulation, drive)
        self._simulate(lambda: self.outputs.update(drive(simulation)))


def _per_cell(name: str, values: Floats, machine: Machine) -> Floats:
    cells, channels = len(machine.design.names), machine.timing.channels
    if values.size not in (cells, channels * cells):
        each = f", or a line of them for each of the {channels} channels" * (channels > 1)
        raise InputError(
            f"Register {name!r} has {counted(values.size, 'value')} for {cells} cells. Give one per cell{each}."
        )
    return values.reshape(-1, cells)


def _checked_rows(streams: Streams, rows: int | None) -> int:
    counts = {repr(name): len(values) for name, values in streams.items()}
    if rows is not None:
        counts["rows="] = whole_number(rows, "The number of rows", 0, _MOST_ROWS)
    if not counts:
        raise InputError("The network has no input. Say how long it is to run, as in run(rows=30).")
    if len(set(counts.values())) > 1:
        lengths = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise InputError(f"All inputs must have the same number of rows, but {lengths}.")
    return max(counts.values())


def _checked_inputs(wave: Wave, inputs: Mapping[str, Any]) -> dict[str, Floats]:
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
    return streams
