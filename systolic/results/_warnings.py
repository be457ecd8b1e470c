"""The warnings that any simulation can give, whatever its array."""

from ..engines import Machine, Simulation
from ..errors import counted
from ..timing import unbuildable
from ._schedule import schedule_warnings


def warnings_of(simulation: Simulation) -> list[str]:
    """Warn of constants that vanish, of timing that no hardware keeps, and of overflows, in that order."""
    machine = simulation.machine
    of_timing = unbuildable(machine.run_clock) + schedule_warnings(simulation)
    return _constant_warnings(machine) + of_timing + overflow_warnings(simulation)


def _constant_warnings(machine: Machine) -> list[str]:
    return [
        f"The constant {value:.9g} of a cell rounds to zero in {number_format.name}. Give the format more fraction "
        "bits, or use a shift."
        for value, number_format in machine.datapath.constants
        if value != 0 and number_format.constant(value) == 0
    ]


def overflow_warnings(simulation: Simulation) -> list[str]:
    """One warning if input values did not fit their format, and one if results of operations did not."""
    state = simulation.state
    formats = _formats_in_words(simulation.machine)
    warnings = []
    if state.input_overflows:
        values = counted(state.input_overflows, "input value")
        warnings.append(f"{values} overflowed {formats}. Scale the data, or widen it.")
    if state.overflows.any():
        operations = counted(int(state.overflows.sum()), "operation")
        worst_cell = simulation.design.names[int(state.overflows.argmax())]
        warnings.append(
            f"{operations} overflowed {formats}, most often in cell {worst_cell}. Scale the data, or widen the format."
        )
    return warnings


def _formats_in_words(machine: Machine) -> str:
    """Name all formats of a run, since overflows are counted by cell and not by format."""
    others = [f"{signal}: {number_format.name}" for signal, number_format in machine.datapath.signals.items()]
    for program in machine.design.programs:
        if program.format is not None:
            others.append(f"{program.kind} cells: {program.format.name}")
    if not others:
        return machine.format.name
    return f"{machine.format.name} or another format ({'; '.join(dict.fromkeys(others))})"
