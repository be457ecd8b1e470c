"""The form that every check has, and the longest path that a run's steps are checked against."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import TypeVar

from ..engines import Simulation
from ..timing import MAX_GRAPH_FIRINGS, longest_path, longest_path_by_bursts
from ._display import html_table
from ._trace import Trace

_AnyCheck = TypeVar("_AnyCheck", bound="Check")
# Whether a comparison came out well, and the words for it.
Verdict = tuple[bool, str]


@dataclass(frozen=True)
class Check:
    """The outcome of comparing a run with independent results. It is true if `ok`.

    `passed` and `failed` say in words what was compared.
    """

    passed: tuple[str, ...]
    failed: tuple[str, ...]
    steps: int
    longest_path: int | None  # None where the run is too large for networkx, or follows a schedule

    @property
    def ok(self) -> bool:
        return not self.failed

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.failed:
            return "FAILED: " + "; ".join(self.failed)
        if self.passed:
            return "ok: " + "; ".join(self.passed)
        return "not checked: the run is too large"

    def _repr_html_(self) -> str:
        if self.failed:
            title = "Check FAILED"
        elif self.passed:
            title = "Check ok"
        else:
            title = str(self).capitalize()
        failed = [("✗", text) for text in self.failed]
        passed = [("✓", text) for text in self.passed]
        return html_table(title, failed + passed)


def with_verdicts(check: _AnyCheck, verdicts: list[Verdict]) -> _AnyCheck:
    """A copy of `check` that lists these comparisons ahead of its own."""
    passed = [text for is_good, text in verdicts if is_good]
    failed = [text for is_good, text in verdicts if not is_good]
    return replace(check, passed=(*passed, *check.passed), failed=(*failed, *check.failed))


def longest_path_of(simulation: Simulation, make_trace: Callable[[], Trace] | None) -> int | None:
    """The steps of the longest path through the run's dependence graph, or None if that cannot be found.

    On shared processors a firing also waits for the one before it on its processor. Only a trace tells which that
    was, so such a run needs `make_trace`.
    """
    machine = simulation.machine
    bursts = simulation.state.bursts()
    if simulation.state.firings > MAX_GRAPH_FIRINGS:
        return _longest_path_of_large_run(simulation)
    if machine.processors is None:
        return longest_path(machine.design, machine.timing, bursts)
    if make_trace is None:
        return None
    return longest_path(machine.design, machine.timing, bursts, _orders_on_processors(make_trace()))


def _longest_path_of_large_run(simulation: Simulation) -> int | None:
    """A run of many short bursts, as on the linear array, can be measured by its few different bursts."""
    machine = simulation.machine
    if machine.processors is not None:
        return None
    bursts = simulation.state.bursts()
    different_bursts = {(burst.flag, burst.rows) for burst in bursts}
    firings = sum(rows * machine.waves[flag].size for flag, rows in different_bursts)
    # Each is measured once alone and once as a pair, which makes three times its firings.
    if 3 * firings > MAX_GRAPH_FIRINGS:
        return None
    return longest_path_by_bursts(machine.design, machine.timing, bursts)


def _orders_on_processors(trace: Trace) -> list[list[tuple[Hashable, int]]]:
    """Each processor's firings in order. A firing is named by its cell and the number of that cell's earlier ones."""
    processor_of = {cell.name: cell.processor for cell in trace.cells}
    earlier_firings = Counter[Hashable]()
    orders: dict[int | None, list[tuple[Hashable, int]]] = defaultdict(list)
    for firing in trace.firings:
        orders[processor_of[firing.cell]].append((firing.cell, earlier_firings[firing.cell]))
        earlier_firings[firing.cell] += 1
    return list(orders.values())
