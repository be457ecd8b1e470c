"""The top module's side of its dealings with the host: taking a row, and saying how the array fares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from .._cells import CellPort, PortRole
from .._text import FLAG_RANGE, Case, Module, Signal
from .plan import HardwarePlan
from .ports import Ports
from .words import PlacedWord


def row_wires(plan: HardwarePlan, module: Module, ports: Ports) -> dict[PlacedWord, Signal]:
    """Declare a wire for each word that the host gives, named by its input and column, as in `x2_im`."""
    module.heading("The host's row")
    wires = {}
    for name, bus in ports.inputs.items():
        columns: dict[int, int] = {}  # by place; the parts of a complex number share a column
        for word, bits, _ in bus.fields:
            column = columns.setdefault(word.place, len(columns) + 1)
            part = word.name.removeprefix(plan.machine.datapath.whole(word.name))
            values = plan.ranges.of(word.name)
            # With a 1 below it, a flag's bit is +1 or −1 in two's complement.
            expression = f"{{{bits}, 1'b1}}" if values == FLAG_RANGE else bits
            wires[word] = module.wire(f"{name}{column}{part}", values, expression)
    return wires


def take_pulses(plan: HardwarePlan, module: Module, ports: Ports) -> dict[int | None, Signal]:
    """Return, for each flag of the plan, the pulse at whose end a row with that flag is taken."""
    # Its delayed copies get names such as `step_at3`.
    take = module.wire("step", expression=f"{ports.in_valid} && {ports.in_ready}")
    if ports.downdate is None:
        return dict.fromkeys(plan.paces, take)
    return {
        1: module.wire("update", expression=f"{take} && !{ports.downdate}"),
        -1: module.wire("downdate", expression=f"{take} && {ports.downdate}"),
    }


def drive_ready(plan: HardwarePlan, module: Module, ports: Ports, takes: Mapping[int | None, Signal]) -> None:
    """Drive `in_ready`, so that rows enter at their pace.

    A counter has the time that the rows taken so far still need. Each row adds its period, and each cycle takes off a
    step. The array is ready while the counter is within the host's lead. The counter is in *ticks*, of which a step has
    as many as make the period a whole number.
    """
    # Only passes have several paces, and those all have whole periods and no lead.
    any_pace, *_ = plan.paces.values()
    step_ticks = any_pace.period.denominator
    lead_ticks = int(any_pace.lead * step_ticks)
    period_ticks = {flag: int(pace.period * step_ticks) for flag, pace in plan.paces.items()}
    longest_period = max(period_ticks.values())
    if longest_period == step_ticks:
        module.assign(ports.in_ready, f"!{module.rst}")
        return

    unit = "steps" if step_ticks == 1 else f"units of 1/{step_ticks} step"
    module.heading(f"The time that earlier rows still need, in {unit}")
    width = (lead_ticks + longest_period).bit_length()
    owed = module.counter("owed", width)
    one_step = f"{width}'d{step_ticks}"
    cases = [Case(module.rst, "0")]
    for flag, ticks in period_ticks.items():
        cases.append(Case(takes[flag], f"{owed} + {width}'d{ticks - step_ticks}"))
    cases.append(Case(None, f"{owed} > {one_step} ? {owed} - {one_step} : 0"))
    module.clocked(owed, cases)
    module.assign(ports.in_ready, f"!{module.rst} && {owed} <= {width}'d{lead_ticks}")


def drive_busy(
    plan: HardwarePlan, module: Module, ports: Ports, takes: Mapping[int | None, Signal], unfinished: Sequence[Signal]
) -> None:
    """Drive `busy`. A counter covers the firings with a fixed step, and the bits in `unfinished` cover the others."""
    module.heading("The steps that the newest row has left, if it waits for no other")
    width = max(pace.row_steps for pace in plan.paces.values()).bit_length()
    steps_left = module.counter("steps_left", width)
    counting = f"{steps_left} != 0"
    cases = [Case(module.rst, "0")]
    for flag, pace in plan.paces.items():
        cases.append(Case(takes[flag], f"{width}'d{pace.row_steps}"))
    cases.append(Case(counting, f"{steps_left} - 1'b1"))
    module.clocked(steps_left, cases)
    module.assign(ports.busy, " || ".join([counting, *map(str, unfinished)]))


def drive_alarms(module: Module, ports: Ports, instance_wires: Sequence[Mapping[CellPort, Signal]]) -> None:
    """Drive `breakdown`, and `overflow` if there is such a port, from the output wires of all instances."""
    for role, port in ((PortRole.BROKEN, ports.breakdown), (PortRole.OVERFLOW, ports.overflow)):
        if port is not None:
            alarms = [str(wires[CellPort(role)]) for wires in instance_wires if CellPort(role) in wires]
            module.assign(port, " || ".join(alarms) if alarms else "1'b0")
