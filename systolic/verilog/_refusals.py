"""What cannot become Verilog."""

import re

from ..engines import Machine
from ..errors import InputError
from ..numbers import Format, parse_format
from ..timing import unbuildable
from ._names import RESERVED

_MOST_FIRINGS, _MOST_STEPS, _LONGEST_NAME = 20_000, 100_000, 30
_TAKEN = ("testbench", "unused", "clk", "rst", "in_valid", "in_ready", "in_downdate", "in_x", "r", "busy", "breakdown")


def check_options(name: str, number_format: str, processors: object) -> None:
    """What can be refused before the run."""
    legal = isinstance(name, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", name)
    if not legal or len(name) > _LONGEST_NAME or name in RESERVED or name in _TAKEN:
        raise InputError(
            f"{name!r} cannot name the module. Use up to {_LONGEST_NAME} ASCII letters, digits and single underscores, "
            "with a letter first, that are no keyword and no port: as in my_array."
        )
    if processors is not None:
        raise InputError("Verilog has a processor for each cell, and shares none. Leave out the number of processors.")
    _check_format(parse_format(number_format))


def _check_format(number_format: Format) -> None:
    if not number_format.fixed:
        raise InputError(f"Verilog needs fixed point, but {number_format.name} is a float. Use a format such as q4.14.")


def check_machine(name: str, machine: Machine) -> None:
    check_options(name, machine.format.name, machine.processors)
    own = [each for program in machine.design.programs for each in program.formats if each]
    for number_format in (*machine.datapath.signals.values(), *own):
        _check_format(number_format)
    for flag, wave in machine.waves.items():
        if wave.size > _MOST_FIRINGS:
            raise InputError(
                f"A row causes {wave.size:,} firings, past the limit of {_MOST_FIRINGS:,} for Verilog. "
                "Use a smaller array."
            )
        if (steps := machine.run_clock.clock(flag).ends(1)[1]) > _MOST_STEPS:
            raise InputError(
                f"A row takes {steps:,} steps, past the limit of {_MOST_STEPS:,} for Verilog. Use shorter latencies."
            )
    for reason in unbuildable(machine.run_clock):
        raise InputError(reason)
