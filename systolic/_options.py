"""The options of a run, and the timing of cells that they describe."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypedDict

import numpy as np

from ._errors import InputError
from ._limits import MAX_LATENCY
from ._network import Network
from ._wave import Indices

ENGINES = ("auto", "event", "compiled")
MAPPINGS = ("balanced", "row", "column")


class Options(TypedDict, total=False):
    engine: str
    format: str
    latency: Mapping[str, int] | None
    interval: Mapping[str, int] | None
    processors: int | None
    mapping: str | Callable[[Any], int]
    progress: Callable[[int], None] | None


def refuse_unknown(options: Mapping[str, object], known: type) -> None:
    """As Python would for a keyword. `known` is the TypedDict of the options."""
    for name in options.keys() - known.__annotations__.keys():
        raise TypeError(f"Unknown option {name!r}. The options are: {', '.join(known.__annotations__)}.")


def whole_number(value: Any, what: str, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number, {least} or more; got {value!r}.")
    if most is not None and int(value) > most:
        raise InputError(f"{what} is {int(value):,}, past the limit of {most:,}. Choose a smaller one.")
    return int(value)


def one_of(value: Any, choices: tuple[str, ...], what: str) -> str:
    if value not in choices:
        raise InputError(f"Unknown {what} {value!r}. Choose from: {', '.join(choices)}.")
    return str(value)


@dataclass(frozen=True)
class Timing:
    latencies: Mapping[str, int]
    intervals: Mapping[str, int]

    def latency(self, kind: str) -> int:
        return self.latencies.get(kind, 1)

    def interval(self, kind: str) -> int:
        return self.intervals.get(kind, self.latency(kind))

    def busy(self, kind: str) -> int:
        """The steps for which a firing both works and keeps the next one out."""
        return min(self.latency(kind), self.interval(kind))

    @property
    def unit(self) -> bool:
        return all(steps == 1 for steps in (*self.latencies.values(), *self.intervals.values()))


def timing_of(options: Options, kinds: set[str]) -> Timing:
    # The two usual kinds are always accepted: a 1×1 array has no internal cell.
    known = tuple(sorted(kinds | {"boundary", "internal"}))

    def steps(what: str, given: Any) -> dict[str, int]:
        if not isinstance(given or {}, Mapping):
            raise InputError(f'{what} must map kinds of cell to steps, as in {{"boundary": 12}}; got {given!r}.')
        return {
            one_of(kind, known, "kind of cell"): whole_number(value, f"The {what} of {kind}", 1, MAX_LATENCY)
            for kind, value in (given or {}).items()
        }

    return Timing(steps("latency", options.get("latency")), steps("interval", options.get("interval")))


def assign_processors(network: Network, work: Indices, count: int, mapping: Any) -> Indices:
    """The processor of each cell, counted from 0."""
    if callable(mapping):

        def chosen(name: Hashable) -> int:
            return whole_number(mapping(name), f"The processor of cell {name}", 1, count) - 1

        return np.array([chosen(name) for name in network._names])
    if one_of(mapping, MAPPINGS, "mapping") != "balanced":
        lines = np.array(network._positions)[:, int(mapping == "column")]
        return np.unique(lines, return_inverse=True)[1] % count
    # The heaviest cell left goes to the processor with the least work.
    loads = [(0, processor) for processor in range(min(count, len(work)))]
    assigned = np.empty(len(work), np.intp)
    for index in np.argsort(-work, kind="stable"):
        load, assigned[index] = loads[0]
        heapq.heapreplace(loads, (load + int(work[index]), int(assigned[index])))
    return assigned
