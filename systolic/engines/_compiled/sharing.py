"""Shared processors without the event engine: the kernels give the values, and the scheduler the time.

docs/performance.md says how much faster this is.
"""

from collections.abc import Callable

from .._interface import SHARED_BATCH_ROWS, Engine, Fault
from .._machine import Streams
from .._state import State
from .scheduler import Scheduler


class SharingEngine:
    """The `Engine` for compiled runs on shared processors."""

    batch_rows = SHARED_BATCH_ROWS

    def __init__(self, compiled: Engine, scheduler: Scheduler, event_engine: Callable[[], Engine]) -> None:
        """`event_engine` is called only for a batch that the scheduler cannot follow."""
        self._compiled = compiled
        self._scheduler = scheduler
        self._event_engine = event_engine

    def run(self, state: State, inputs: Streams, rows: int) -> Streams | Fault:
        timeline = state.timeline
        assert timeline is not None
        if not self._scheduler.can_advance(timeline, rows):
            return self._event_engine().run(state, inputs, rows)
        before = state.copy()
        outcome = self._compiled.run(state, inputs, rows)
        if isinstance(outcome, Fault):
            # A cell that stops changes the other cells' turns, so only the event engine can tell the step.
            fault = self._event_engine().run(before, inputs, rows)
            assert isinstance(fault, Fault), "the engines disagree on a breakdown"
            return fault
        self._scheduler.advance(state, timeline, rows)
        state.timeline = timeline
        return outcome
