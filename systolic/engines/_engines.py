"""The engines of one simulation. Each is made, and even imported, only when it is first wanted."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeVar, cast

from ..native import can_run_machine_code
from ._choice import Chooser
from ._interface import Engine
from ._machine import Machine

if TYPE_CHECKING:
    from ._compiled.engine import CompiledEngine
    from ._event import EventEngine

T = TypeVar("T")


class _KeptEngine(NamedTuple):
    settings: tuple[object, ...]  # all that the engine depends on besides its design
    engine: CompiledEngine


class Engines:
    """The engines of one simulation. A `flag` picks the wave that an engine runs."""

    def __init__(self, machine: Machine, option: str, *, keeps_ranges: bool) -> None:
        """`option` is one of the ways, or "auto" to start on the event engine and take a faster way once that pays."""
        self._machine = machine
        self._keeps_ranges = keeps_ranges
        self._is_auto = option == "auto"
        self._may_switch = self._is_auto
        self.way = "event" if option == "auto" else option  # the way that runs now
        self.preparing_seconds = 0.0  # for importing, wiring and compiling, which are no part of a run's seconds
        self._chooser = Chooser(machine, keeps_ranges=keeps_ranges)
        self._prepared: dict[Hashable, object] = {}

    def __getstate__(self) -> dict[str, object]:
        # Machine code and SimPy's objects cannot be copied. They hold nothing of the run, and are made again on demand.
        return vars(self) | {"_prepared": {}}

    def __setstate__(self, attributes: dict[str, object]) -> None:
        vars(self).update(attributes)
        # The process that made the choice may have had a right that this one lacks.
        if self._is_auto and self.way != "event" and not can_run_machine_code():
            self.way = "event"
            self._may_switch = False

    @property
    def name(self) -> str:
        """The engine that runs now, as users know it."""
        return "event" if self.way == "event" else "compiled"

    def expect(self, firings: int, flag: int | None) -> None:
        """Tell `auto` that the simulation will come to so many firings in all, and the flag of the next rows."""
        if not self._may_switch:
            return
        waves = self._machine.waves
        # A caller that knows no flag yet gives None, and then any wave serves.
        wave = waves[flag] if flag in waves else next(iter(waves.values()))
        way = self._chooser.way_for(firings, wave)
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
            self._chooser.note_compiled()
        return kept.engine

    def _make_sharing(self, flag: int | None, compiled: CompiledEngine) -> Engine:
        from ._compiled.scheduler import Scheduler
        from ._compiled.sharing import SharingEngine

        scheduler = Scheduler(self._machine, self._machine.waves[flag])
        return SharingEngine(compiled, scheduler, event_engine=partial(self.event, flag))
