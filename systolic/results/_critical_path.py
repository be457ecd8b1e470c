"""A longest chain of firings, each of which waits for the one before. It is what makes a run take its steps."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import pairwise, product
from typing import NamedTuple

from ._trace import Firing, Trace


class _Wait(NamedTuple):
    """One firing's wait for an earlier one. Both are known by their indices in the trace."""

    before: int
    after: int
    gap: int  # the fewest steps between their starts
    is_for_value: bool  # it waits for a value on a link, and not for its cell or its processor to be free


class _Chain(NamedTuple):
    """The best chain that ends in some firing. Chains compare by their fields in turn, and the greatest is best."""

    # A schedule may hold back a firing that waits for nothing. A chain from there would not explain all the steps.
    starts_in_step_1: bool
    steps: int  # from the start of its first firing to the start of its last
    # The last two fields settle ties. On the Cholesky arrays, they lead the chain through every boundary firing.
    ends_on_link: bool
    previous: int  # the index of its last firing but one, or −1


def critical_path_of(trace: Trace, *, shares_processors: bool) -> list[Firing]:
    """Return the chain that ends in the firing that finishes last, or in the one that broke down."""
    firings = trace.firings
    if not firings:
        return []
    waits_of: dict[int, list[_Wait]] = defaultdict(list)
    for wait in _waits(trace, shares_processors):
        waits_of[wait.after].append(wait)

    # The trace is in order of steps, so all that a firing waits for comes before it.
    chains: list[_Chain] = []
    for index, firing in enumerate(firings):
        candidates = [_Chain(starts_in_step_1=firing.step == 1, steps=0, ends_on_link=False, previous=-1)]
        for wait in waits_of[index]:
            earlier = chains[wait.before]
            candidates.append(
                _Chain(earlier.starts_in_step_1, earlier.steps + wait.gap, wait.is_for_value, wait.before)
            )
        chains.append(max(candidates))

    if trace.failure is None:
        index = max(range(len(firings)), key=lambda each: (firings[each].step + firings[each].latency, chains[each]))
    else:
        index = firings.index(trace.failure)
    path = []
    while index >= 0:
        path.append(firings[index])
        index = chains[index].previous
    return path[::-1]


def _waits(trace: Trace, shares_processors: bool) -> Iterator[_Wait]:
    yield from _waits_for_values(trace)
    yield from _waits_for_turns(trace, [firing.cell for firing in trace.firings])
    if shares_processors:
        yield from _waits_for_turns(trace, [firing.processor for firing in trace.firings])
    yield from _waits_for_idle_array(trace)


def _waits_for_values(trace: Trace) -> Iterator[_Wait]:
    """Each link is a queue for each channel: its values are read in the order written, after its initial ones."""
    readers: dict[tuple[Hashable, str, int], list[int]] = defaultdict(list)
    writers: dict[tuple[Hashable, str, int], list[int]] = defaultdict(list)
    for index, firing in enumerate(trace.firings):
        for port in firing.inputs:
            readers[firing.cell, port, firing.channel].append(index)
        for port in firing.outputs:
            writers[firing.cell, port, firing.channel].append(index)

    links = [wire for wire in trace.wires if wire.source is not None and wire.target is not None]
    channels = {firing.channel for firing in trace.firings}
    for link, channel in product(links, channels):
        link_writers = writers[link.source, link.output, channel]
        link_readers = readers[link.target, link.input, channel][len(link.initial) :]
        for writer, reader in zip(link_writers, link_readers, strict=False):
            yield _Wait(writer, reader, trace.firings[writer].latency + link.delay, is_for_value=True)


def _waits_for_turns(trace: Trace, places: list[Hashable]) -> Iterator[_Wait]:
    """The firings of one place, which is a cell or a processor, follow each other. `places` has each firing's."""
    turns: dict[Hashable, list[int]] = defaultdict(list)
    for index, place in enumerate(places):
        turns[place].append(index)
    for order in turns.values():
        for before, after in pairwise(order):
            yield _Wait(before, after, trace.firings[before].interval, is_for_value=False)


def _waits_for_idle_array(trace: Trace) -> Iterator[_Wait]:
    """The host loads the cells only once all of them are done, as the linear array's host does before each row."""

    def steps_until_free(index: int) -> int:
        return max(trace.firings[index].latency, trace.firings[index].interval)

    load_steps = {load.step for load in trace.loads if load.step > 1}
    done_before: dict[int, int] = {}  # by step, the last firing that leaves its cell free from that step on
    for index, firing in enumerate(trace.firings):
        done_before[firing.step + steps_until_free(index)] = index
        if firing.step in load_steps and firing.step in done_before:
            before = done_before[firing.step]
            yield _Wait(before, index, steps_until_free(before), is_for_value=False)
