"""What cannot become Verilog. Each check raises an InputError that says what to do instead."""

import re

from ..engines import Machine
from ..errors import InputError
from ..numbers import Format, parse_format
from ..timing import unbuildable
from ._text import RESERVED

_MOST_FIRINGS_PER_ROW = 20_000
_MOST_STEPS_PER_ROW = 100_000
_LONGEST_NAME = 30
_LEGAL_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")
# A top module with one of these names would clash with the testbench, or with a signal whose name must not change.
_NAMES_IN_USE = frozenset(
    ["testbench", "unused", "clk", "rst", "in_valid", "in_ready", "in_downdate", "in_x", "r", "busy", "breakdown"]
)
_READ_PORT_NAMES = frozenset(["read_address", "read_channel", "read_data"])


def check_options(name: str, number_format: str, processors: object) -> None:
    """Check the module's name and those options of a run that can be refused before the run is made."""
    if not _can_name_module(name):
        raise InputError(
            f"{name!r} cannot name the module. Use up to {_LONGEST_NAME} ASCII letters, digits and single underscores, "
            "with a letter first, that are no keyword and no port: as in my_array."
        )
    if name == "TOP":
        raise InputError("'TOP' cannot name the module, since Verilator keeps that name for itself. Use top, say.")
    if processors is not None:
        raise InputError(
            "Verilog has a processor for each cell, unless a schedule shares them. "
            "Leave out the number of processors, and give a period to fold the array."
        )
    _check_fixed_point(parse_format(number_format))


def check_machine(name: str, machine: Machine) -> None:
    """Check all that `check_options` does, and then every format, the size and the timing of a finished run."""
    check_options(name, machine.format.name, machine.processors)
    if machine.timing.scheduling is not None and name in _READ_PORT_NAMES:
        raise InputError(
            f"{name!r} cannot name the module, since a folded design has a port of that name. Choose another."
        )
    for number_format in machine.datapath.signals.values():
        _check_fixed_point(number_format)
    for program in machine.design.programs:
        for program_format in program.formats:
            if program_format is not None:
                _check_fixed_point(program_format)
    _check_size(machine)
    reason = next(iter(unbuildable(machine.run_clock)), None)
    if reason is not None:
        raise InputError(reason)


def check_firings(firings: int) -> None:
    """Refuse an array in which a row causes at least so many firings."""
    if firings > _MOST_FIRINGS_PER_ROW:
        raise InputError(
            f"A row causes {firings:,} firings or more, past the limit of {_MOST_FIRINGS_PER_ROW:,} for Verilog. "
            "Use a smaller array."
        )


def _can_name_module(name: object) -> bool:
    if not isinstance(name, str) or not _LEGAL_NAME.fullmatch(name):
        return False
    return len(name) <= _LONGEST_NAME and name not in RESERVED and name not in _NAMES_IN_USE


def _check_fixed_point(number_format: Format) -> None:
    if not number_format.fixed:
        raise InputError(f"Verilog needs fixed point, but {number_format.name} is a float. Use a format such as q4.14.")


def _check_size(machine: Machine) -> None:
    for flag, wave in machine.waves.items():
        check_firings(wave.size)
        clock = machine.run_clock.clock(flag)
        if clock.schedule is not None and clock.schedule.period > _MOST_STEPS_PER_ROW:
            raise InputError(
                f"The period is {clock.schedule.period:,} steps, past the limit of {_MOST_STEPS_PER_ROW:,} for "
                "Verilog. Choose a shorter one. The host may still leave out periods."
            )
        _, steps = clock.ends(1)
        if steps > _MOST_STEPS_PER_ROW:
            raise InputError(
                f"A row takes {steps:,} steps, past the limit of {_MOST_STEPS_PER_ROW:,} for Verilog. "
                "Use shorter latencies."
            )
