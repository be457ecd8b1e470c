"""The warnings that any simulation can give, whatever its array."""

from ..engines import Machine, Simulation, formats_in_words
from ..errors import counted
from ..model import Constant
from ..timing import unbuildable
from ._schedule import schedule_warnings

_MOST_CONSTANTS_NAMED = 5


def warnings_of(simulation: Simulation) -> list[str]:
    """Warn of constants that change, of timing that no hardware keeps, and of overflows, in that order."""
    machine = simulation.machine
    of_timing = unbuildable(machine.run_clock) + schedule_warnings(simulation)
    return _constant_warnings(machine) + of_timing + overflow_warnings(simulation)


def with_lost_digits(warnings: list[str], seen_causes: list[str], verdict: str, likely_cause: str) -> list[str]:
    """Add a verdict on lost digits to the warnings.

    `seen_causes` are those of the warnings that explain the loss. The verdict joins the last of them, since what was
    seen is surer than a `likely_cause`.
    """
    if not seen_causes:
        return [*warnings, f"{verdict}. {likely_cause}"]
    return [f"{text} {verdict}." if text == seen_causes[-1] else text for text in warnings]


def arithmetic_warnings(simulation: Simulation) -> list[str]:
    """Those of `warnings_of` that say why results are wrong."""
    return _constant_warnings(simulation.machine) + overflow_warnings(simulation)


def _constant_warnings(machine: Machine) -> list[str]:
    changed = machine.datapath.changed_constants
    warnings = [_constant_warning(constant) for constant in changed[:_MOST_CONSTANTS_NAMED]]
    unnamed = len(changed) - len(warnings)
    if unnamed:
        warnings.append(f"{counted(unnamed, 'more constant')} change{'s' if unnamed == 1 else ''} by over 1%.")
    return warnings


def _constant_warning(constant: Constant) -> str:
    number_format = constant.format
    fate = f"became {constant.rounded_text}"
    if constant.is_out_of_range:
        fate = f"{'wrapped' if number_format.overflow == 'wrap' else 'saturated'} and {fate}"
    elif constant.rounded == 0:
        fate = "rounds to zero"
    line = "" if constant.place is None else f" ({constant.place})"
    return f"The constant {constant.text} {constant.owner} {fate} in {number_format.name}{line}. {_remedy(constant)}"


def _remedy(constant: Constant) -> str:
    number_format = constant.format
    if number_format.fixed:
        bits = "integer" if constant.is_out_of_range else "fraction"
    elif constant.is_out_of_range or abs(constant.value) < number_format.smallest_normal:
        bits = "exponent"
    else:
        bits = "mantissa"
    if constant.place is None:
        return f"Give the port's format more {bits} bits."
    return f"Give the format more {bits} bits, or the cell a format of its own. To scale by a power of two, shift."


def overflow_warnings(simulation: Simulation) -> list[str]:
    """One warning if input values did not fit their format, and one if results of operations did not."""
    state = simulation.state
    formats = formats_in_words(simulation.machine)
    warnings = []
    if state.input_overflows:
        values = counted(state.input_overflows, "input value")
        warnings.append(f"{values} overflowed {formats}. Scale the data, or widen it.")
    if state.overflows.any():
        warnings.append(_operations_warning(simulation))
    return warnings


def _operations_warning(simulation: Simulation) -> str:
    """A division by zero is counted with the overflows. If it came first, the others may only follow from it."""
    overflows = simulation.state.overflows
    count = int(overflows.sum())
    worst_cell = simulation.design.names[int(overflows.argmax())]
    first = simulation.first_mishap()
    if first is None or not first.mishap.divides_by_zero:
        return (
            f"{counted(count, 'operation')} overflowed {formats_in_words(simulation.machine)}, "
            f"most often in cell {worst_cell}. Scale the data, or widen the format."
        )
    warning = (
        f"Row {first.row:,} has a division by zero in cell {first.cell} ({first.mishap.place}), "
        f"which gives the end of the range of {first.mishap.format.name}. "
        "Keep the divisor from zero, or widen the format if it was only rounded to zero."
    )
    if count > 1:
        warning += f" {counted(count - 1, 'later operation')} did the same, or overflowed."
    return warning
