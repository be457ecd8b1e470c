"""The steps that each program takes: as given for its kind, or derived from its operators."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from ..errors import MAX_LATENCY, InputError, one_of, whole_number
from ..model import Design, Program
from ._paths import OPERATORS, Paths

_MOST_CHANNELS = 65_536


class Burst(NamedTuple):
    """`rows` pipelined rows fed to an idle array, and that `times` over."""

    flag: int | None
    rows: int
    times: int = 1


@dataclass(frozen=True)
class TimingOptions:
    """The checked options of a run that set how many steps its firings take."""

    latencies: Mapping[str, int] = field(default_factory=dict)  # by kind of cell
    intervals: Mapping[str, int] = field(default_factory=dict)  # by kind of cell
    operators: Mapping[str, int] = field(default_factory=dict)  # the steps of each of OPERATORS that takes any
    channels: int = 1

    @classmethod
    def of(cls, *, latency: object, interval: object, op_latency: object, channels: object) -> TimingOptions:
        """Check the values of the user's keywords of these names."""
        operators = _checked_steps(op_latency, "op_latency", "operator", example="add", least=0)
        for name in operators:
            one_of(name, OPERATORS, "operator")
        return cls(
            latencies=_checked_steps(latency, "latency", "kind of cell", example="boundary", least=1),
            intervals=_checked_steps(interval, "interval", "kind of cell", example="boundary", least=1),
            operators=operators,
            channels=checked_channels(channels),
        )


@dataclass(frozen=True)
class Timing:
    design: Design
    latencies: Mapping[str, int]
    intervals: Mapping[str, int]
    operators: Mapping[str, int]
    channels: int

    def paths(self, program: Program) -> Paths:
        return _paths(program, tuple(self.operators.items()))

    def latency(self, program: Program) -> int:
        return self.latencies.get(program.kind) or (self.paths(program).latency if self.operators else 1)

    def loop(self, program: Program) -> int:
        """The steps until its registers are ready for the next firing of the same channel."""
        if not self.operators:
            return self.latency(program)
        paths = self.paths(program)
        steps = paths.loop.interval if paths.loop else 1
        # Another program may read them at once.
        return max(steps, paths.until(program.registers)) if self.sequenced.get(program, 0) > 1 else steps

    def depth(self, program: Program) -> int:
        """The firings from one of a channel to its next. The firings of one row follow each other."""
        return 1 if self.channels == 1 or program in self.sequenced else self.channels

    def interval(self, program: Program) -> int:
        return self.intervals.get(program.kind) or -(-self.loop(program) // self.depth(program))

    def busy(self, program: Program) -> int:
        """The steps for which a firing both works and keeps the next one out."""
        return min(self.latency(program), self.interval(program))

    def of_kind(self, kind: str) -> tuple[int, int] | None:
        """The latency and the interval of a kind of cell, if its programs agree on them."""
        found = {(self.latency(p), self.interval(p)) for p in self.design.programs if p.kind == kind}
        return found.pop() if len(found) == 1 else None

    @property
    def given(self) -> bool:
        return bool(self.latencies or self.intervals or self.operators)

    @property
    def unit(self) -> bool:
        return all(self.latency(program) == self.interval(program) == 1 for program in self.design.programs)

    @property
    def sequenced(self) -> dict[Program, int]:
        """For a program that is one of several firings in a row: the most different programs among those."""

        def find() -> dict[Program, int]:
            scripts = {frozenset(each) for s in self.design.distinct_scripts for each in s.values() if len(each) > 1}
            return {program: len(script) for script in sorted(scripts, key=len) for program in script}

        return self.design.derived("sequenced", find)


@lru_cache(maxsize=256)
def _paths(program: Program, operators: tuple[tuple[str, int], ...]) -> Paths:
    return Paths(program, dict(operators))


def timing_of(design: Design, options: TimingOptions) -> Timing:
    """The timing that the options give a design. A kind of cell that the design lacks is refused."""
    # The two usual kinds are always accepted: a 1×1 array has no internal cell.
    kinds = tuple(sorted({"boundary", "internal", *(program.kind for program in design.programs)}))
    for kind in (*options.latencies, *options.intervals):
        one_of(kind, kinds, "kind of cell")
    return Timing(design, options.latencies, options.intervals, options.operators, options.channels)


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
