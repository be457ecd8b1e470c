"""Modulo list scheduling: gives each firing the first step in which its inputs are there and a processor is free.

A firing at offset o starts in the steps o, o + T, o + 2T, …, so it takes the *slot* o mod T of its processor for good.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model import Indices, Wave, generation_of
from .._dependences import Dependences


class _Predecessors(NamedTuple):
    """What each firing waits for. The lists are flat, since a list for each firing took longer to make than to use."""

    firsts: list[int]  # firing f has the entries from `firsts[f]` up to `firsts[f + 1]`
    firings: list[int]
    gaps: list[int]


class Placer:
    """Places the firings of one wave at one period, on whichever processors the caller offers."""

    def __init__(self, wave: Wave, dependences: Dependences, latency: Indices, period: int) -> None:
        self._period = period
        self._across_rows = dependences.select(dependences.lag > 0)
        within_row = dependences.select(dependences.lag == 0)
        # Firings with the longest way still to go choose first. Each then comes after all that it waits for.
        self._order: list[int] = np.argsort(-_steps_to_the_end(wave, within_row, latency), kind="stable").tolist()
        self._waits_for = _predecessors(wave.size, within_row)

    def offsets(self, pool: Indices, capacities: Sequence[int], earliest: Indices, rounds: int) -> Indices | None:
        """Place each firing f on one of the `capacities[pool[f]]` processors of its pool, not before `earliest[f]`.

        A round sees only the dependences within a row. If a value for a later row then comes too late, its reader is
        held back in the next round. The result is None if that has not settled after so many `rounds`.
        """
        across = self._across_rows
        earliest = earliest.copy()
        for _ in range(rounds):
            offsets = self._one_round(pool.tolist(), capacities, earliest.tolist())
            needed = offsets[across.before] + across.gap - across.lag * self._period
            late = needed > offsets[across.after]
            if not late.any():
                return offsets
            np.maximum.at(earliest, across.after[late], needed[late])
        return None

    def _one_round(self, pool: list[int], capacities: Sequence[int], offsets: list[int]) -> Indices:
        """Move each of `offsets` on to its firing's first possible step. Every pool must have room for its firings."""
        period = self._period
        # By pool and slot: how many processors are taken, and whether that is all. Bytes are quick to search.
        taken = [[0] * period for _ in capacities]
        is_full = [bytearray(period) for _ in capacities]
        firsts, befores, gaps = self._waits_for
        for firing in self._order:
            ready = offsets[firing]
            for entry in range(firsts[firing], firsts[firing + 1]):
                arrival = offsets[befores[entry]] + gaps[entry]
                if arrival > ready:
                    ready = arrival
            number = pool[firing]
            slot = is_full[number].find(False, ready % period)
            if slot < 0:
                slot = is_full[number].find(False)
            taken[number][slot] += 1
            is_full[number][slot] = taken[number][slot] == capacities[number]
            offsets[firing] = ready + (slot - ready) % period
        return np.array(offsets, np.intp)


def _steps_to_the_end(wave: Wave, within_row: Dependences, latency: Indices) -> Indices:
    """For each firing, the fewest steps from its start until all firings of the row that depend on it have ended."""
    steps = latency.copy()
    generation = generation_of(wave.size, wave.fronts)[within_row.before]
    last_first = np.argsort(-generation, kind="stable")
    for entries in np.split(last_first, np.flatnonzero(np.diff(generation[last_first])) + 1):
        np.maximum.at(steps, within_row.before[entries], within_row.gap[entries] + steps[within_row.after[entries]])
    return steps


def _predecessors(firings: int, within_row: Dependences) -> _Predecessors:
    """For each firing, those that it waits for, each with the gap. Ports that travel together count once."""
    pairs, pair_of = np.unique(within_row.after * firings + within_row.before, return_inverse=True)
    gaps = np.zeros(len(pairs), np.intp)
    np.maximum.at(gaps, pair_of, within_row.gap)
    afters, befores = np.divmod(pairs, firings)
    firsts = np.searchsorted(afters, np.arange(firings + 1))
    return _Predecessors(firsts.tolist(), befores.tolist(), gaps.tolist())
