"""The error of a network's results, measured against the same run in float64."""

from collections.abc import Mapping
from typing import NamedTuple, cast

import numpy as np

from ..engines import Drive, RunOptions, Simulation, Streams, formats_in_words
from ..errors import Breakdown
from ..model import without_formats
from ..numbers import Floats
from ..timing import TimingOptions


class WorstResult(NamedTuple):
    """The output or register that has the fewest right digits."""

    error: float  # relative, by norm
    name: str  # in words, such as "output 'y'"
    cause: str  # the likely cause if the error is large, and a remedy


def worst_result(simulation: Simulation, outputs: Mapping[str, Floats], drive: Drive) -> WorstResult:
    """Compare a finished simulation and its outputs with float64. `drive` must feed the rows that passed."""
    exact = _in_float64(simulation)
    try:
        exact_outputs = cast(Streams, drive(exact))
    except Breakdown as error:
        return WorstResult(1.0, "the results", f"In float64 the run does not get this far: {error}")

    errors = {f"output {name!r}": _relative_error(values, exact_outputs[name]) for name, values in outputs.items()}
    for name in simulation.machine.datapath.source.registers:
        errors[f"register {name!r}"] = _relative_error(simulation.read(name), exact.read(name))
    worst = max(errors, key=errors.__getitem__, default="the results")
    formats = formats_in_words(simulation.machine)
    if simulation.format.fixed:
        remedies = "Add fraction bits, or scale the data up if they leave room."
    else:
        remedies = "Use a wider format, or scale the data up if they underflow."
    cause = f"{formats} is too coarse for these values. {remedies}"
    return WorstResult(errors.get(worst, 0.0), worst, cause)


def _in_float64(simulation: Simulation) -> Simulation:
    """A fresh simulation of the design in which no signal and no program has a format of its own."""
    datapath = simulation.machine.datapath
    # Of all the timing, only the channels bear on the values.
    timing = TimingOptions(channels=simulation.machine.timing.channels)
    options = RunOptions(engine=simulation.engines.way, threads=simulation.options.threads, timing=timing)
    return Simulation(without_formats(datapath.source), options, datapath.complex)


def _relative_error(values: Floats, exact: Floats) -> float:
    """The norm of the difference over that of `exact`. It is huge if only `exact` is all zero."""
    with np.errstate(all="ignore"):
        # Scaling keeps the squares in the norms within range.
        size = np.abs(exact).max(initial=0) or 1
        difference = np.linalg.norm(values / size - exact / size)
        return float(difference / (np.linalg.norm(exact / size) or 1e-300))
