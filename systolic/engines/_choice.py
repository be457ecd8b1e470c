"""How `auto` chooses among the three *ways* to run.

Each way fires faster than the one before, and takes longer to get ready:

    event      the event engine
    tables     the compiled engine, with the programs as tables of instructions; only `auto` takes this way
    compiled   the compiled engine, with the programs compiled

`auto` takes a faster way once the slower one has cost, or is about to cost, as much as getting ready would. All costs
are counted in *work*: firings of a small program in float64 on the event engine, which take about 2 µs each.

Getting ready has three parts, and each has a tally of the work that it could have spared. Memory is laid out for one
design. Machine code serves every design with the same programs, such as the triangles of all sizes. The kernels of
the tables serve all programs in the process.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

from ..model import Program, Wave
from ..numbers import Rules
from ._interface import work_of
from ._machine import Machine

_WIRING_A_CELL = 15  # for the event engine, in every run
_LAYING_OUT_A_DESIGN = 2_500
_MAKING_TABLES = 10_000  # for the programs of one design
_LOADING_LLVM = 75_000
_COMPILING_A_VALUE = 1_000
# Any format but float64 takes so many times as long, to fire on the event engine and to compile.
_EMULATION_FACTOR = 4
# The tables fire so many times as fast as the event engine does in float64.
_GAIN_OF_TABLES = 50


def way_that_pays(*, design_work: float, program_work: float, process_work: float, values: int, slowdown: int) -> str:
    """The way to take after so much work on a design, on its programs in any design, and in the whole process.

    The programs work out so many `values` in all, and their format is `slowdown` times as slow as float64.
    """
    if design_work * slowdown <= _LAYING_OUT_A_DESIGN:
        return "event"
    on_event_engine = program_work * slowdown
    compiling = values * _COMPILING_A_VALUE * slowdown
    # Getting the tables ready costs about twice what loading LLVM does, so they would gain short programs nothing.
    if compiling <= 2 * _LOADING_LLVM:
        return "compiled" if on_event_engine > _LOADING_LLVM + compiling else "event"
    # The tables take about as long in one format as in another, so their cost has no `slowdown`.
    if program_work / _GAIN_OF_TABLES > compiling:
        return "compiled"
    return "tables" if on_event_engine > _MAKING_TABLES and process_work * slowdown > _LOADING_LLVM else "event"


@dataclass
class _Tally:
    """The work that runs have done, or are about to do."""

    work: float = 0.0


# A word-length study has new programs for each format. Without this tally, that of `sqrt-free` takes 4× as long.
_PROCESS_TALLY = _Tally()


@lru_cache(maxsize=256)
def _tally_of_programs(programs: tuple[Program, ...], rules: Rules, keeps_ranges: bool) -> _Tally:
    """The tally of all runs in this process that could use the same machine code.

    Without it, a loop that wires a new array for each short run would never come to compile.
    """
    return _Tally()


class Chooser:
    """Adds the work of one simulation to the tallies, and chooses by them."""

    def __init__(self, machine: Machine, *, keeps_ranges: bool) -> None:
        self._machine = machine
        self._keeps_ranges = keeps_ranges
        self._tallied_work = 0.0

    def way_for(self, firings: int, wave: Wave) -> str:
        """The way that pays if the simulation comes to so many firings in all, of the kind that `wave` has."""
        machine = self._machine
        design = machine.design
        work_per_firing = work_of(wave) / wave.size
        work = firings * work_per_firing + len(design.names) * _WIRING_A_CELL
        new_work = max(0.0, work - self._tallied_work)
        self._tallied_work += new_work

        design_tally = design.derived("tally", _Tally)
        program_tally = self._program_tally()
        for tally in (design_tally, program_tally, _PROCESS_TALLY):
            tally.work += new_work
        return way_that_pays(
            design_work=design_tally.work,
            program_work=program_tally.work,
            process_work=_PROCESS_TALLY.work,
            values=sum(len(program.values) for program in design.programs),
            slowdown=1 if machine.format.name == "float64" else _EMULATION_FACTOR,
        )

    def note_compiled(self) -> None:
        """The programs have been compiled, so from now on that counts as paid for."""
        self._program_tally().work = math.inf

    def _program_tally(self) -> _Tally:
        return _tally_of_programs(self._machine.design.programs, self._machine.format.rules, self._keeps_ranges)
