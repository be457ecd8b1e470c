"""Which engine runs a simulation's rows. Each engine is made, and even imported, only when it is first wanted.

There are three *ways* to run. Each fires faster than the one before, and takes longer to get ready:

    event      the event engine
    tables     the compiled engine, with the programs as tables of instructions; only `auto` takes this way
    compiled   the compiled engine, with the programs compiled
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple, TypeVar, cast

from ..model import Program
from ..native import can_run_machine_code
from ..numbers import Rules
from ._interface import Engine, work_of
from ._machine import Machine

if TYPE_CHECKING:
    from ._compiled.engine import CompiledEngine
    from ._event import EventEngine

T = TypeVar("T")

# The costs that `auto` weighs, in seconds. First those of the event engine:
_SMALL_FIRING = 2e-6  # `work_of` counts a longer program's firing as several of these
_WIRING_A_CELL = 3e-5
# and then those of the compiled engine:
_LAYING_OUT_A_SMALL_DESIGN = 0.005
_LOADING_LLVM = 0.15
_COMPILING_A_VALUE = 0.002
# and those of its tables:
_SMALL_FIRING_BY_TABLES = 4e-8
_COMPILING_THE_INSTRUCTIONS = 0.3  # once in a process
_TABULATING_A_PROGRAM = 0.01
# Any format but float64 takes so many times as long, to fire on the event engine and to compile.
_EMULATION_FACTOR = 4


@dataclass
class _Account:
    """What one preparation, such as compiling some programs, would save: the cost of the firings that could use it.

    The seconds are estimates. They cover this process's earlier runs, and what is expected of the present one.
    """

    on_event_engine: float = 0.0
    on_tables: float = 0.0  # for the same firings


class _Kernels(NamedTuple):
    """Runs that agree in these can use the same machine code."""

    programs: tuple[Program, ...]
    rules: Rules
    keeps_ranges: bool


@lru_cache(maxsize=256)
def _account_for(kernels: _Kernels) -> _Account:
    """The one account of these kernels. Only the latest are kept, since each keeps its programs alive."""
    return _Account()


_instruction_account = _Account()


class _Costs:
    """Tells `auto` when a slower way has cost, or is about to cost, as much as getting a faster way ready would.

    Earlier runs count too, so a loop of small runs comes to compile. A layout serves one design, a compiled kernel
    every design with the same programs, and the kernels of instructions all designs. So each has its own account.
    """

    def __init__(self, machine: Machine, *, keeps_ranges: bool) -> None:
        self._machine = machine
        self._kernel_account = _account_for(_Kernels(machine.design.programs, machine.format.rules, keeps_ranges))
        self._charged = _Account()

    def way_for(self, firings: int) -> str:
        """Charge the accounts for this simulation's `firings`, past and expected, and return the way that now pays."""
        design = self._machine.design
        slowdown = 1 if self._machine.format.name == "float64" else _EMULATION_FACTOR
        values = sum(len(program.values) for program in design.programs)
        compiling = values * _COMPILING_A_VALUE * slowdown
        # Short programs take no longer to compile than the instructions do, so tables would gain them nothing.
        has_tables = compiling > _COMPILING_THE_INSTRUCTIONS

        layout_account = design.derived("spent", _Account)
        kernel_account = self._kernel_account
        accounts = [layout_account, kernel_account]
        if has_tables:
            accounts.append(_instruction_account)
        self._charge(accounts, firings, slowdown)

        if layout_account.on_event_engine <= _LAYING_OUT_A_SMALL_DESIGN:
            return "event"
        if not has_tables:
            return "compiled" if kernel_account.on_event_engine > _LOADING_LLVM + compiling else "event"
        if kernel_account.on_tables > compiling:
            return "compiled"
        instructions_pay = _instruction_account.on_event_engine > _LOADING_LLVM + _COMPILING_THE_INSTRUCTIONS
        tables_pay = kernel_account.on_event_engine > len(design.programs) * _TABULATING_A_PROGRAM
        return "tables" if instructions_pay and tables_pay else "event"

    def _charge(self, accounts: list[_Account], firings: int, slowdown: int) -> None:
        """Add to each account what this simulation's firings cost beyond what they were last charged."""
        machine = self._machine
        wave = next(iter(machine.waves.values()))
        work = firings * work_of(wave) / wave.size
        wiring = len(machine.design.names) * machine.timing.channels * _WIRING_A_CELL
        cost = _Account(
            on_event_engine=work * _SMALL_FIRING * slowdown + wiring,
            on_tables=work * _SMALL_FIRING_BY_TABLES,
        )
        if cost.on_event_engine > self._charged.on_event_engine:
            for account in accounts:
                account.on_event_engine += cost.on_event_engine - self._charged.on_event_engine
                account.on_tables += cost.on_tables - self._charged.on_tables
            self._charged = cost

    def note_compiled(self) -> None:
        """From now on, the compiled programs cost nothing."""
        self._kernel_account.on_event_engine = math.inf
        self._kernel_account.on_tables = math.inf


class _KeptEngine(NamedTuple):
    settings: tuple[object, ...]  # all that the engine depends on besides its design
    engine: CompiledEngine


class Engines:
    """The engines of one simulation. A `flag` picks the wave that an engine runs."""

    def __init__(self, machine: Machine, option: str, *, keeps_ranges: bool) -> None:
        """`option` is one of the ways, or "auto" to start on the event engine and take a faster way once that pays."""
        self._machine = machine
        self._keeps_ranges = keeps_ranges
        self._may_switch = option == "auto"
        self.way = "event" if option == "auto" else option  # the way that runs now
        self.preparing_seconds = 0.0  # for importing, wiring and compiling, which are no part of a run's seconds
        self._costs = _Costs(machine, keeps_ranges=keeps_ranges)
        self._prepared: dict[Hashable, object] = {}

    @property
    def name(self) -> str:
        """The engine that runs now, as users know it."""
        return "event" if self.way == "event" else "compiled"

    def expect(self, firings: int) -> None:
        """Tell `auto` that the simulation will come to so many firings in all."""
        if not self._may_switch:
            return
        way = self._costs.way_for(firings)
        if way == self.way:
            return
        if self.prepared("can run machine code", can_run_machine_code):
            self.way = way
        # Only the tables can be left again, for a faster way.
        self._may_switch = self.way == "tables"

    def chosen(self, flag: int | None) -> Engine:
        """The engine of the present way. Where cells share processors, the compiled engine gets a scheduler."""
        if self.name == "event":
            return self.event(flag)
        compiled = self.compiled(flag)
        if self._machine.processors is None:
            return compiled
        return self.prepared(("sharing", self.way, flag), partial(self._make_sharing, flag, compiled))

    def event(self, flag: int | None) -> EventEngine:
        return self.prepared(("event", flag), partial(self._make_event, flag))

    def compiled(self, flag: int | None) -> CompiledEngine:
        """The compiled engine in the present way, which must not be "event"."""
        return self.prepared((self.way, flag), partial(self._make_compiled, flag))

    def prepared(self, key: Hashable, make: Callable[[], T]) -> T:
        """What `make` gives. It is made once for this simulation, and the time counts as `preparing_seconds`."""
        if key not in self._prepared:
            started = time.perf_counter()
            self._prepared[key] = make()
            self.preparing_seconds += time.perf_counter() - started
        return cast(T, self._prepared[key])

    def _make_event(self, flag: int | None) -> EventEngine:
        from ._event import EventEngine

        return EventEngine(self._machine, self._machine.waves[flag])

    def _make_compiled(self, flag: int | None) -> CompiledEngine:
        from ._compiled.engine import CompiledEngine

        machine = self._machine
        # The runs in a loop mostly want the same engine, so the design keeps the latest for each flag.
        latest: dict[int | None, _KeptEngine] = machine.design.derived("compiled", dict)
        by_tables = self.way == "tables"
        settings = (
            machine.format,
            machine.datapath.signals,
            machine.timing,
            machine.threads,
            self._keeps_ranges,
            by_tables,
        )
        kept = latest.get(flag)
        if kept is None or kept.settings != settings:
            engine = CompiledEngine(machine, machine.waves[flag], keeps_ranges=self._keeps_ranges, by_tables=by_tables)
            kept = _KeptEngine(settings, engine)
            latest[flag] = kept
        if not by_tables:
            self._costs.note_compiled()
        return kept.engine

    def _make_sharing(self, flag: int | None, compiled: CompiledEngine) -> Engine:
        from ._compiled.scheduler import Scheduler
        from ._compiled.sharing import SharingEngine

        scheduler = Scheduler(self._machine, self._machine.waves[flag])
        return SharingEngine(compiled, scheduler, event_engine=partial(self.event, flag))
