"""The steps that each program takes: as given for its kind, or derived from its operators."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from ..errors import MAX_LATENCY, InputError, one_of, whole_number
from ..model import Design, Program
from ._paths import OPERATORS, Paths
from ._schedule_options import ScheduleOptions

_MOST_CHANNELS = 65_536


class Burst(NamedTuple):
    """Rows that enter an idle array one after another, each as early as it can, and so overlap."""

    flag: int | None  # picks the cells' scripts; None where they have only one
    rows: int
    times: int = 1  # how often the burst is repeated, each time after the array has become idle


@dataclass(frozen=True)
class TimingOptions:
    """The checked options of a run that set how many steps its firings take."""

    latencies: Mapping[str, int] = field(default_factory=dict)  # by kind of cell
    intervals: Mapping[str, int] = field(default_factory=dict)  # by kind of cell
    operators: Mapping[str, int] = field(default_factory=dict)  # the steps of each of OPERATORS that takes any
    channels: int = 1
    scheduling: ScheduleOptions | None = None  # None if every firing starts as soon as it can

    @classmethod
    def of(
        cls,
        *,
        latency: object,
        interval: object,
        op_latency: object,
        channels: object,
        scheduling: ScheduleOptions | None,
    ) -> TimingOptions:
        """Check the values of the user's keywords of these names."""
        operators = _checked_steps(op_latency, "op_latency", "operator", example="add", least=0)
        for name in operators:
            one_of(name, OPERATORS, "operator")
        return cls(
            latencies=_checked_steps(latency, "latency", "kind of cell", example="boundary", least=1),
            intervals=_checked_steps(interval, "interval", "kind of cell", example="boundary", least=1),
            operators=operators,
            channels=checked_channels(channels),
            scheduling=scheduling,
        )


@dataclass(frozen=True)
class Timing:
    """The latency and the interval of each program of a design, with the options that they follow from.

    Steps that the user gave for a kind of cell always hold. The rest are derived from the operators' steps, and
    without those, every latency is 1.
    """

    design: Design
    latencies: Mapping[str, int]  # by kind of cell, where given
    intervals: Mapping[str, int]  # by kind of cell, where given
    operators: Mapping[str, int]
    channels: int
    scheduling: ScheduleOptions | None

    def paths(self, program: Program) -> Paths:
        return _cached_paths(program, tuple(self.operators.items()))

    def latency(self, program: Program) -> int:
        """The steps from a firing's start until its outputs can be read."""
        if program.kind in self.latencies:
            return self.latencies[program.kind]
        if self.operators:
            return self.paths(program).latency
        return 1

    def interval(self, program: Program) -> int:
        """The steps from a firing's start until its cell can fire again."""
        if program.kind in self.intervals:
            return self.intervals[program.kind]
        return math.ceil(self.loop(program) / self.depth(program))

    def loop(self, program: Program) -> int:
        """The steps from a firing's start until its registers are ready for the next firing of the same channel."""
        if not self.operators:
            return self.latency(program)
        paths = self.paths(program)
        steps = 1 if paths.loop is None else paths.loop.interval
        if self.sequenced.get(program, 0) > 1:
            # A different program may come next, and read any register at its very start.
            steps = max(steps, paths.until(program.registers))
        return steps

    def depth(self, program: Program) -> int:
        """How many firings after this one its cell next serves the same channel.

        That is the number of channels, unless the cell fires several times for a row: those firings follow each other.
        """
        if self.channels == 1 or program in self.sequenced:
            return 1
        return self.channels

    def of_kind(self, kind: str) -> tuple[int, int] | None:
        """The latency and the interval of a kind of cell, or None unless it has programs and they agree on both."""
        programs = [program for program in self.design.programs if program.kind == kind]
        timings = {(self.latency(program), self.interval(program)) for program in programs}
        return timings.pop() if len(timings) == 1 else None

    @property
    def given(self) -> bool:
        """Whether the user gave any latency, interval or operator latency."""
        return bool(self.latencies or self.intervals or self.operators)

    @property
    def unit(self) -> bool:
        """Whether every latency and every interval is one step."""
        return all(self.latency(program) == self.interval(program) == 1 for program in self.design.programs)

    @property
    def sequenced(self) -> Mapping[Program, int]:
        """The programs that some cell runs as one of several firings for a row.

        Each has the largest number of different programs in such a sequence, itself included.
        """
        return self.design.derived("sequenced", lambda: _sequenced_programs(self.design))


def _sequenced_programs(design: Design) -> dict[Program, int]:
    variety: dict[Program, int] = {}
    for script in design.distinct_scripts:
        for sequence in script.values():
            if len(sequence) > 1:
                different_programs = set(sequence)
                for program in different_programs:
                    variety[program] = max(variety.get(program, 0), len(different_programs))
    return variety


@lru_cache(maxsize=256)
def _cached_paths(program: Program, operators: tuple[tuple[str, int], ...]) -> Paths:
    return Paths(program, dict(operators))


def timing_of(design: Design, options: TimingOptions) -> Timing:
    """The timing that the options give a design. A kind of cell that the design lacks is refused."""
    # The two usual kinds are always accepted: a 1×1 array has no internal cell.
    kinds = tuple(sorted({"boundary", "internal", *(program.kind for program in design.programs)}))
    for kind in (*options.latencies, *options.intervals):
        one_of(kind, kinds, "kind of cell")
    return Timing(design, options.latencies, options.intervals, options.operators, options.channels, options.scheduling)


def checked_channels(channels: object) -> int:
    """The number of channels that the user asked for, which is 1 for None."""
    return 1 if channels is None else whole_number(channels, "The number of channels", 1, _MOST_CHANNELS)


def _checked_steps(given: object, option: str, key: str, *, example: str, least: int) -> dict[str, int]:
    """The steps that an option gives to each `key`, such as each operator."""
    given = given or {}
    if not isinstance(given, Mapping):
        raise InputError(f'{option} must map each {key} to steps, as in {{"{example}": 12}}; got {given!r}.')
    what = option.removeprefix("op_")
    return {name: whole_number(steps, f"The {what} of {name}", least, MAX_LATENCY) for name, steps in given.items()}
