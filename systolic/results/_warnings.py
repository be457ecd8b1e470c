"""What any simulation warns of."""

from ..engines import Simulation
from ..errors import counted
from ..timing import unbuildable


def warnings_of(simulation: Simulation) -> list[str]:
    machine = simulation.machine
    vanished = [
        f"The constant {value:.9g} of a cell rounds to zero in {number_format.name}. Give the format more fraction "
        "bits, or use a shift."
        for value, number_format in machine.datapath.constants
        if value and not number_format.constant(value)
    ]
    return vanished + unbuildable(machine.run_clock) + overflow_warnings(simulation)


def overflow_warnings(simulation: Simulation) -> list[str]:
    state, found = simulation.state, []
    formats = [
        *simulation.machine.datapath.signals.items(),
        *((f"{p.kind} cells", p.format) for p in simulation.design.programs),
    ]
    others = dict.fromkeys(f"{what}: {each.name}" for what, each in formats if each is not None)
    name = simulation.format.name + f" or another format ({'; '.join(others)})" * bool(others)
    if state.input_overflows:
        found.append(f"{counted(state.input_overflows, 'input value')} overflowed {name}. Scale the data, or widen it.")
    if state.overflows.any():
        found.append(
            f"{counted(int(state.overflows.sum()), 'operation')} overflowed {name}, most often in cell "
            f"{simulation.design.names[int(state.overflows.argmax())]}. Scale the data, or widen the format."
        )
    return found
