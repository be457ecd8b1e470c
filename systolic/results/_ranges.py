"""The range of values that each register held, from a simulation that tracked it."""

from collections.abc import Hashable

from ..engines import Simulation
from ..model import programs_in

# By cell and by register: the lowest and the highest value.
Ranges = dict[Hashable, dict[str, tuple[float, float]]]


def ranges_of(simulation: Simulation) -> Ranges:
    """The range of a complex register covers both of its parts. A register that never held a value is left out."""
    assert simulation.state.ranges is not None
    lowest, highest = simulation.state.ranges
    design = simulation.machine.datapath.source
    lows: dict[str, list[float]] = {}
    highs: dict[str, list[float]] = {}
    for register in design.registers:
        parts = simulation.places(register)
        # Adding zero turns −0.0 into 0.0.
        lows[register] = (lowest[parts].min(axis=0) + 0.0).tolist()
        highs[register] = (highest[parts].max(axis=0) + 0.0).tolist()
    ranges: Ranges = {}
    for index, cell in enumerate(design.names):
        in_this_cell = {register for program in programs_in(design.scripts[index]) for register in program.registers}
        ranges[cell] = {
            register: (lows[register][index], highs[register][index])
            for register in design.registers
            if register in in_this_cell and lows[register][index] <= highs[register][index]
        }
    return ranges
