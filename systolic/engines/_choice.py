"""Which engine runs a simulation's rows. Each engine is made, and even imported, only when it is first wanted."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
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
_SMALL_FIRING = 2e-6
_WIRING_A_CELL = 3e-5
# and then those of the compiled engine:
_LAYING_OUT_A_SMALL_DESIGN = 0.005
_LOADING_LLVM = 0.15
_COMPILING_A_VALUE = 0.002
# Any format but float64 takes so many times as long, to fire and to compile.
_EMULATION_FACTOR = 4


@dataclass
class _Account:
    """The estimated seconds that `auto` has spent on the event engine, over all the runs in this process."""

    seconds: float = 0.0


class _Kernels(NamedTuple):
    """Runs that agree in these can use the same machine code."""

    programs: tuple[Program, ...]
    rules: Rules
    keeps_ranges: bool


_accounts: dict[_Kernels, _Account] = defaultdict(_Account)


class _Costs:
    """Tells `auto` when the event engine has cost, or is about to cost, as much as compiling would.

    Earlier runs count too, so a loop of small runs comes to compile. Machine code serves every design with the
    same programs and a layout serves only one, so each of the two has its own account.
    """

    def __init__(self, machine: Machine, *, keeps_ranges: bool) -> None:
        self._machine = machine
        self._kernel_account = _accounts[_Kernels(machine.design.programs, machine.format.rules, keeps_ranges)]
        self._charged_seconds = 0.0

    def compiling_pays(self, firings: int) -> bool:
        """Charge the accounts for this simulation's `firings`, past and expected, and compare them with compiling."""
        machine = self._machine
        design = machine.design
        wave = next(iter(machine.waves.values()))
        slowdown = 1 if machine.format.name == "float64" else _EMULATION_FACTOR
        event_seconds = firings * work_of(wave) / wave.size * _SMALL_FIRING * slowdown
        event_seconds += len(design.names) * machine.timing.channels * _WIRING_A_CELL

        design_account = design.derived("spent", _Account)
        if event_seconds > self._charged_seconds:
            design_account.seconds += event_seconds - self._charged_seconds
            self._kernel_account.seconds += event_seconds - self._charged_seconds
            self._charged_seconds = event_seconds

        values = sum(len(program.values) for program in design.programs)
        compiling_seconds = _LOADING_LLVM + values * _COMPILING_A_VALUE * slowdown
        return design_account.seconds > _LAYING_OUT_A_SMALL_DESIGN and self._kernel_account.seconds > compiling_seconds

    def note_compiled(self) -> None:
        """From now on, the machine code costs nothing."""
        self._kernel_account.seconds = math.inf


class _KeptEngine(NamedTuple):
    settings: tuple[object, ...]  # all that the engine depends on besides its design
    engine: CompiledEngine


class Engines:
    """The engines of one simulation. A `flag` picks the wave that an engine runs."""

    def __init__(self, machine: Machine, option: str, *, keeps_ranges: bool) -> None:
        """`option` is one of `ENGINES`. With "auto", the event engine runs until compiling pays and is allowed."""
        self._machine = machine
        self._keeps_ranges = keeps_ranges
        self._may_switch = option == "auto"
        self.name = "event" if option == "auto" else option  # of the engine that runs now
        self.preparing_seconds = 0.0  # for importing, wiring and compiling, which are no part of a run's seconds
        self._costs = _Costs(machine, keeps_ranges=keeps_ranges)
        self._prepared: dict[Hashable, object] = {}

    def expect(self, firings: int) -> None:
        """Tell `auto` that the simulation will come to so many firings in all."""
        if self._may_switch and self._costs.compiling_pays(firings):
            self._may_switch = False
            if self.prepared("permission", can_run_machine_code):
                self.name = "compiled"

    def chosen(self, flag: int | None) -> Engine:
        if self.name == "event":
            return self.event(flag)
        compiled = self.compiled(flag)
        if self._machine.processors is None:
            return compiled
        return self.prepared(("sharing", flag), partial(self._make_sharing, flag, compiled))

    def event(self, flag: int | None) -> EventEngine:
        return self.prepared(("event", flag), partial(self._make_event, flag))

    def compiled(self, flag: int | None) -> CompiledEngine:
        return self.prepared(("compiled", flag), partial(self._make_compiled, flag))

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
        settings = (machine.format, machine.datapath.signals, machine.timing, machine.threads, self._keeps_ranges)
        kept = latest.get(flag)
        if kept is None or kept.settings != settings:
            kept = _KeptEngine(settings, CompiledEngine(machine, machine.waves[flag], keeps_ranges=self._keeps_ranges))
            latest[flag] = kept
        self._costs.note_compiled()
        return kept.engine

    def _make_sharing(self, flag: int | None, compiled: CompiledEngine) -> Engine:
        from ._compiled.scheduler import Scheduler
        from ._compiled.sharing import SharingEngine

        scheduler = Scheduler(self._machine, self._machine.waves[flag])
        return SharingEngine(compiled, scheduler, event_engine=partial(self.event, flag))
