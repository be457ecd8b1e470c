"""The fewest processors for a small network with tight loops, as an integer program that SciPy's HiGHS solves.

Placing firings one at a time can miss the only arrangement that a tight loop allows. Here a firing's offset is
slot + period·turns, where `turns` is a whole number. A binary variable, a *choice*, says for each firing and slot
whether the firing takes that slot.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model import Indices
from .._dependences import Dependences

# The first two limits count work, so that a design gets the same schedule on every machine. The last is a safety net.
_MOST_SLOT_VARIABLES = 5_000
_MOST_SEARCH_NODES = 2_000
_MOST_SECONDS = 20


class Solution(NamedTuple):
    offsets: Indices
    is_proven: bool  # whether fewer processors were ruled out


def solve_for_fewest_processors(dependences: Dependences, kind: Indices, period: int) -> Solution | None:
    """Find offsets that need the fewest processors, given each firing's kind. Return None if that is too much work."""
    firings = len(kind)
    if firings * period > _MOST_SLOT_VARIABLES:
        return None
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    # The variables are the choices of slots, then each firing's turns, then each kind's number of processors.
    kinds = int(kind.max()) + 1
    choices = firings * period
    variables = choices + firings + kinds
    # Each matrix from here on stands for a column of linear expressions: times the variables, it gives their values.
    chooses = sparse.eye_array(choices, variables, format="csr")
    turns = sparse.eye_array(firings, variables, k=choices, format="csr")
    processors = sparse.eye_array(kinds, variables, k=choices + firings, format="csr")

    # Each firing takes exactly one slot.
    each_firing = sparse.eye_array(firings, format="csr")
    slots_chosen = sparse.kron(each_firing, np.ones((1, period))) @ chooses

    # No slot has more firings of a kind than the kind has processors.
    is_of_kind = (np.arange(kinds)[:, None] == kind).astype(float)
    starts_by_kind_and_slot = sparse.kron(is_of_kind, sparse.eye_array(period)) @ chooses
    processors_by_kind_and_slot = processors[np.repeat(np.arange(kinds), period)]

    # Each firing on a loop starts late enough after those that it waits for.
    slot = sparse.csr_array(sparse.kron(each_firing, np.arange(period)[None]) @ chooses)
    offset = sparse.csr_array(slot + period * turns)
    on_loops = _on_loops(dependences, firings)
    distance = (each_firing[on_loops.after] - each_firing[on_loops.before]) @ offset
    least_distance = on_loops.gap - on_loops.lag * period

    # No chain of dependences needs more turns than this. Without a bound, HiGHS can tighten bounds for ever.
    longest_gaps = np.zeros(firings, np.intp)
    np.maximum.at(longest_gaps, on_loops.before, on_loops.gap)
    upper = np.full(variables, firings + longest_gaps.sum() // period)
    upper[:choices] = 1
    lower = np.zeros(variables)
    lower[0] = 1  # shifting all offsets changes nothing, so the first firing may as well take slot 0
    lower[-kinds:] = np.ceil(np.bincount(kind) / period)
    result = milp(
        processors.sum(axis=0),
        constraints=[
            LinearConstraint(slots_chosen, 1, 1),
            LinearConstraint(starts_by_kind_and_slot - processors_by_kind_and_slot, ub=0),
            LinearConstraint(distance, lb=least_distance),
        ],
        integrality=np.ones(variables, int),
        bounds=Bounds(lower, upper),
        options={"node_limit": _MOST_SEARCH_NODES, "time_limit": _MOST_SECONDS},
    )
    if result.x is None:
        return None
    slots = np.rint(slot @ np.rint(result.x)).astype(np.intp)
    return Solution(_earliest_in_slots(slots, dependences, period), is_proven=result.status == 0)


def _on_loops(dependences: Dependences, firings: int) -> Dependences:
    """The dependences that lie on a loop. Any other can be met afterwards, by waiting whole periods."""
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(dependences)), (dependences.before, dependences.after)), shape=(firings, firings))
    _, component = csgraph.connected_components(graph, connection="strong")
    return dependences.select(component[dependences.before] == component[dependences.after])


def _earliest_in_slots(slots: Indices, dependences: Dependences, period: int) -> Indices:
    """The least offsets with these slots. The solver's own may be whole periods later than they need be."""
    least_distance = dependences.gap - dependences.lag * period
    offsets = slots
    while True:
        needed = offsets.copy()
        np.maximum.at(needed, dependences.after, offsets[dependences.before] + least_distance)
        if np.array_equal(needed, offsets):
            return offsets
        offsets = needed + (slots - needed) % period  # wait on for the firing's own slot
