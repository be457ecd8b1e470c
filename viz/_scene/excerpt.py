"""The steps of a run that are to be shown, and the sizes past which that is refused before anything is traced."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, cast

from systolic import InputError, Network, Notation, Run, Trace
from systolic.errors import MAX_TRACE_FIRINGS
from systolic.results import step_range

_MOST_CELLS = 10_000
_MOST_SUGGESTED_STEPS = 200
# The most that is traced on each side of the steps that are shown.
_MARGIN_STEPS = 64
_MARGIN_FIRINGS = 10_000


class Limit(NamedTuple):
    """The most that one kind of output can hold."""

    output: str  # as it is named at the start of a message
    steps: float
    firings: int


PLAYER_LIMIT = Limit("An animation", steps=20_000, firings=120_000)
GIF_LIMIT = Limit("A GIF", steps=200, firings=PLAYER_LIMIT.firings)
TRACE_LIMIT = Limit("A diagram or waveform", steps=math.inf, firings=MAX_TRACE_FIRINGS)


class HasRun(Protocol):
    """A breakdown or a fit, which stands for its run."""

    @property
    def run(self) -> Run: ...


Subject = Run | HasRun


def _run_of(subject: Subject) -> Run:
    run = subject if isinstance(subject, Run) else getattr(subject, "run", None)
    if not isinstance(run, Run):
        raise InputError(f"Cannot draw this {type(subject).__name__}. Give a run, a Breakdown or a fit.")
    return run


@dataclass(frozen=True)
class Excerpt:
    """Steps `first` to `last` of a run whose own last step is `end`."""

    run: Run
    first: int
    last: int
    end: int

    @classmethod
    def of(cls, subject: Subject, steps: tuple[int, int] | None) -> Excerpt:
        """Check the user's subject and range of steps. None means all the steps."""
        (excerpt,) = cls.on_one_clock([subject], steps)
        return excerpt

    @classmethod
    def on_one_clock(cls, subjects: Sequence[Subject], steps: tuple[int, int] | None) -> list[Excerpt]:
        """The same steps of several runs. A run that ends before those steps shows its last step."""
        runs = [_run_of(subject) for subject in subjects]
        ends = [_last_step(run) for run in runs]
        longest_run = runs[ends.index(max(ends))]
        first, last = step_range(longest_run, steps)
        return [cls(run, min(first, end), min(last, end), end) for run, end in zip(runs, ends, strict=True)]

    @property
    def notation(self) -> Notation:
        """What the array declares of its values. A plain `Notation` declares nothing."""
        return cast(Network, self.run.network).notation or Notation()

    @property
    def has_processors(self) -> bool:
        """Whether the cells are folded or projected onto processors, or share them."""
        return self.run.schedule is not None or self.run.machine.processors is not None

    @property
    def _step_count(self) -> int:
        return self.last - self.first + 1

    @property
    def _firings_per_step(self) -> float:
        """The average over the whole run."""
        return max(self.run.firings, 1) / max(self.run.steps, 1)

    def refuse_past(self, limit: Limit) -> None:
        """Raise an `InputError` if the excerpt has too many cells, steps or firings."""
        if self.run.cells > _MOST_CELLS:
            raise InputError(
                f"{limit.output} can show {_MOST_CELLS:,} cells, and this array has {self.run.cells:,}. "
                "Use a smaller array."
            )
        firings = min(self._step_count * self._firings_per_step, self.run.firings)
        if self._step_count > limit.steps:
            excess = f"{limit.steps:,} steps, and this one would have {self._step_count:,}"
        elif firings > limit.firings:
            excess = f"{limit.firings:,} firings, and this one would have about {firings:,.0f}"
        else:
            return
        first, last = self._suggested_steps(limit)
        raise InputError(
            f"{limit.output} can hold {excess}. "
            f"Pick a range of steps, as in --steps {first}:{last} or steps=({first}, {last})."
        )

    def refuse_critical_path(self) -> None:
        """Raise an `InputError` if the run is too long for its critical path, which needs a trace of all of it."""
        if self.run.firings > MAX_TRACE_FIRINGS:
            raise InputError(
                f"The critical path can be found among {MAX_TRACE_FIRINGS:,} firings, and this run has "
                f"{self.run.firings:,}. Run fewer rows or a smaller array, or leave the critical path out."
            )

    def _suggested_steps(self, limit: Limit) -> tuple[int, int]:
        """A range that is well within the limit. The steps before a breakdown are the steps worth seeing."""
        half_the_limit = int(limit.firings / self._firings_per_step / 2)
        count = max(1, min(_MOST_SUGGESTED_STEPS, half_the_limit))
        first = max(1, self.last - count + 1) if self.run.breakdown else self.first
        return first, first + count - 1

    @cached_property
    def trace(self) -> Trace:
        """The excerpt's trace. A margin of steps on each side tells what has come out and what is queued."""
        spare_firings = MAX_TRACE_FIRINGS / 2 - self._step_count * self._firings_per_step
        affordable_steps = int(min(_MARGIN_FIRINGS, spare_firings) / self._firings_per_step)
        margin = max(0, min(_MARGIN_STEPS, affordable_steps))
        return self.run.trace((max(1, self.first - margin), self.last + margin))


def _last_step(run: Run) -> int:
    _, last = step_range(run, None)
    return last
