"""How many digits each cell has lost, where a run in a narrow format is compared with a reference in float64."""

import math
from collections.abc import Container, Hashable, Mapping
from typing import NamedTuple

from systolic import Firing, Run, Trace

from .timeline import Histories, Holding, last_step_of


class LostDigits(NamedTuple):
    most: float  # all the decimal digits that the format has
    cells: list[Histories]  # each holding has one value: the digits lost


def is_reference(reference: Run, narrow: Run) -> bool:
    """Whether only `reference` is in plain float64, and both have the same cells, registers and number of firings."""
    if not is_plain_float64(reference) or is_plain_float64(narrow):
        return False
    if reference.rows != narrow.rows and not (reference.breakdown or narrow.breakdown):
        return False
    return _structure(reference) == _structure(narrow)


def is_plain_float64(run: Run) -> bool:
    return run.format == "float64" and not run.machine.datapath.signals


def _structure(run: Run) -> object:
    """What two runs must have in common for their firings to be paired."""
    design = run.machine.datapath.source
    script_lengths = [{flag: len(programs) for flag, programs in script.items()} for script in design.scripts]
    return design.names, design.registers, script_lengths, run.channels


def lost_digits(run: Run, trace: Trace, reference: Trace) -> LostDigits:
    """Compare the results of each firing in a narrow run's `trace` with those of the same firing in the `reference`."""
    number_format = run.machine.format
    significant_bits = number_format.bits - 1 if number_format.fixed else number_format.fraction + 1
    most = significant_bits * math.log10(2)
    host_ports = {(wire.source, wire.output) for wire in trace.wires if wire.target is None}

    nothing_lost = Holding(0, loaded=True, values=(0.0,))
    histories = {cell.name: [[nothing_lost] for _ in range(trace.channels)] for cell in trace.cells}
    reference_firings = _sound_firings(reference)
    for key, firing in _sound_firings(trace).items():
        if key not in reference_firings:
            continue
        error = _relative_error(_results(firing, host_ports), _results(reference_firings[key], host_ports))
        lost = max(0.0, most + math.log10(error)) if error else 0.0
        holding = Holding(last_step_of(firing), loaded=False, values=(lost,))
        histories[firing.cell][firing.channel - 1].append(holding)
    return LostDigits(most, list(histories.values()))


def _sound_firings(trace: Trace) -> dict[tuple[Hashable, int, int], Firing]:
    """The firings that did not break down, by their cell, row and number, which no timing changes."""
    return {(firing.cell, firing.row, firing.number): firing for firing in trace.firings if not firing.failure}


def _results(firing: Firing, host_ports: Container[tuple[Hashable, str]]) -> Mapping[str, complex]:
    """A firing's registers and its outputs to the host. For a cell without registers, all its outputs."""
    if not firing.after:
        return firing.outputs
    to_host = {port: value for port, value in firing.outputs.items() if (firing.cell, port) in host_ports}
    return {**to_host, **firing.after}


def _relative_error(values: Mapping[str, complex], reference: Mapping[str, complex]) -> float:
    """The norm of the error over the norm of the reference, but at most 1, as it is for an error that is not finite."""
    error = math.hypot(*(abs(values.get(name, exact) - exact) for name, exact in reference.items()))
    if not error:
        return 0.0
    if not math.isfinite(error):
        return 1.0
    size = math.hypot(*map(abs, reference.values()))
    return error / max(error, size)
