"""Lets a program's update and downdate use the same multipliers, dividers and roots.

A firing is an update or a downdate, never both. So one operator can serve both, if the flag chooses its operands.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from ..model import Program
from ..numbers import Format
from ._budget import Budget
from ._terms import Graph, Term, graph_of

_COSTLY = ("mul", "div", "sqrt")
# For each operator of the downdate, only so many operators of the update are tried as its partner.
_PARTNERS_TRIED = 6


class _Pair(NamedTuple):
    """An operator of the update and an operator of the downdate. Pairs sort with the most promising first."""

    minus_common_operands: int  # a common operand needs no multiplexer
    depth_difference: int  # operators at the same depth need not wait for each other
    update: int
    downdate: int


def shared_graph(program: Program, run_format: Format, budget: Budget) -> Graph:
    """Return the graph of `program`, with pairs of operators merged, one at a time, for as long as it fits `budget`."""
    graph = graph_of(program, run_format)
    while better := _with_one_more_shared(graph, budget.fits):
        graph = better
    return graph


def _with_one_more_shared(graph: Graph, fits: Callable[[Graph], bool]) -> Graph | None:
    for pair in _pairs(graph):
        trial = _merged(graph, pair)
        if trial is not None and fits(trial):
            return trial
    return None


def _pairs(graph: Graph) -> list[_Pair]:
    """Return the pairs of operators that could be merged, the most promising first."""
    depths = _depths(graph)
    updates = _costly_terms(graph, flag=1)
    pairs = []
    for downdate, downdate_term in _costly_terms(graph, flag=-1).items():
        partners = []
        for update, update_term in updates.items():
            if update_term.op == downdate_term.op and update_term.format == downdate_term.format:
                common = set(update_term.operands) & set(downdate_term.operands)
                partners.append(_Pair(-len(common), abs(depths[update] - depths[downdate]), update, downdate))
        pairs += sorted(partners)[:_PARTNERS_TRIED]
    return sorted(pairs)


def _depths(graph: Graph) -> dict[int, int]:
    """Count, for each term, the costly operators on the longest path that ends with it."""
    depths: dict[int, int] = {}
    for number, term in graph.terms.items():
        depths[number] = max((depths[operand] for operand in term.operands), default=0)
        if term.op in _COSTLY:
            depths[number] += 1
    return depths


def _costly_terms(graph: Graph, flag: int) -> dict[int, Term]:
    """Return the costly operators that only the operation for `flag` uses."""
    return {
        number: term for number, term in graph.terms.items() if term.op in _COSTLY and graph.flags[number] == {flag}
    }


def _merged(graph: Graph, pair: _Pair) -> Graph | None:
    """Return a new graph with one operator in place of the pair, or None if that operator would feed itself."""
    update = graph.terms[pair.update]
    downdate_operands = _aligned_operands(graph.terms[pair.downdate], update)
    trial = graph.copy()
    operands = tuple(trial.by_flag(a, b) for a, b in zip(update.operands, downdate_operands, strict=True))
    name = _shared_name(graph, pair)
    for number in (pair.update, pair.downdate):
        trial.terms[number] = update._replace(operands=operands)
        trial.names[number] = name
    try:
        return _renumbered(trial)
    except CycleError:
        return None


def _aligned_operands(term: Term, partner: Term) -> tuple[int, ...]:
    """Return the operands of `term`. A product's are swapped if more of them then agree with the partner's."""

    def agreements(operands: tuple[int, ...]) -> int:
        return sum(a == b for a, b in zip(operands, partner.operands, strict=True))

    swapped = term.operands[::-1]
    if term.op == "mul" and agreements(swapped) > agreements(term.operands):
        return swapped
    return term.operands


def _shared_name(graph: Graph, pair: _Pair) -> str:
    """Name the merged operator after the two that it replaces. The name is empty if neither has one."""
    names = [graph.names[number] for number in (pair.update, pair.downdate) if number in graph.names]
    stems = list(dict.fromkeys(re.sub("_(up|down)dated", "", name) for name in names))
    if len(stems) == 1:
        return f"{stems[0]}_shared"
    return "_or_".join(stems)


def _renumbered(graph: Graph) -> Graph:
    """Rebuild `graph` so that terms follow their operands again, and equal terms are one. A loop raises CycleError."""
    sorter = TopologicalSorter({number: term.operands for number, term in graph.terms.items()})
    rebuilt = Graph()
    new_numbers: dict[int, int] = {}
    for old in sorter.static_order():
        term = graph.terms[old]
        operands = tuple(new_numbers[operand] for operand in term.operands)
        new_numbers[old] = rebuilt.add(term._replace(operands=operands), graph.flags[old], graph.names.get(old, ""))
    rebuilt.results = {name: new_numbers[old] for name, old in graph.results.items()}
    return rebuilt
