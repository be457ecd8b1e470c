"""Decides where a study's trials run: in this process, on a pool of local processes, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from systolic import InputError
from systolic.errors import whole_number

from ._cluster import cluster
from ._jobs import BatchMap, Outcome, Trial, run_batch
from ._pool import pool

T = TypeVar("T")
# Is called with the share of the work that is done, from 0 to 1.
Progress = Callable[[float], None]

# A study works out its time in floats before `Workers` can refuse it. It caps its count of trials at this first, so
# that an absurd count does not overflow a float.
COUNT_CAP = 10**18

_MOST_WORKERS = 256
_MOST_RUNS = 10_000_000
_DAY_SECONDS = 86_400
_MOST_LOCAL_SECONDS = 2 * _DAY_SECONDS  # on the clock, with all cores at work
# Another process is started for each so many seconds of work. With less, starting it costs more than it saves.
_SECONDS_PER_PROCESS = 3.0
_MOST_BATCHES = 512


@dataclass(frozen=True)
class Workers:
    """Where a study's trials run. Making one refuses a study that is too large, before any work is done."""

    count: int | None  # of local processes; None starts as many as pay off
    scheduler: str | None  # the address of a Dask scheduler
    runs: int  # how many times the whole study runs an array; one trial may make several runs
    seconds: float  # a rough guess at the time of those runs on one core

    def __post_init__(self) -> None:
        if self.count is not None:
            whole_number(self.count, "The number of workers", 1, _MOST_WORKERS)
            if self.scheduler is not None:
                raise InputError("A Dask scheduler has its own workers. Give a scheduler or workers, not both.")
        if self.runs > _MOST_RUNS:
            raise InputError(f"That is {self.runs:,} runs, past the limit of {_MOST_RUNS:,}. Ask for fewer.")
        if self.scheduler is None and self.seconds > _MOST_LOCAL_SECONDS * _cores():
            raise InputError(
                f"That would take some {self.seconds / _cores() / _DAY_SECONDS:,.0f} days on this machine. "
                "Make the study smaller, or give a Dask scheduler."
            )

    @contextmanager
    def start(
        self, job: Callable[[Trial], Outcome]
    ) -> Iterator[Callable[[Sequence[Trial], Progress | None], list[Outcome]]]:
        """Start the workers, and yield a function that runs trials and returns their outcomes in order.

        That function may be called many times. The job goes to each worker only once, so it may hold large data.
        """
        with self._batch_map(job) as batch_map:
            yield partial(_run_in_batches, batch_map)

    def _batch_map(self, job: Callable[[Trial], Outcome]) -> AbstractContextManager[BatchMap[Trial, Outcome]]:
        """Choose the cluster, this process or a pool. Entering the result starts it, and leaving it stops it."""
        if self.scheduler is not None:
            return cluster(job, self.scheduler)
        count = self.count
        if count is None:
            count = min(1 + int(self.seconds / _SECONDS_PER_PROCESS), _cores(), _MOST_WORKERS)
        if count == 1:
            return nullcontext(lambda batches: (run_batch(batch, job) for batch in batches))
        return pool(job, count)


def _run_in_batches(
    batch_map: BatchMap[Trial, Outcome], trials: Sequence[Trial], progress: Progress | None
) -> list[Outcome]:
    """Run the trials in at most `_MOST_BATCHES` batches, and report the progress after each."""
    batch_size = 1 + len(trials) // _MOST_BATCHES
    outcomes: list[Outcome] = []
    for batch_outcomes in batch_map(in_groups(trials, batch_size)):
        outcomes += batch_outcomes
        if progress:
            progress(len(outcomes) / len(trials))
    return outcomes


def in_groups(items: Sequence[T], size: int) -> list[Sequence[T]]:
    """Cut a sequence into consecutive groups of `size` items. The last group may be shorter."""
    return [items[start : start + size] for start in range(0, len(items), size)]


def _cores() -> int:
    """Return the number of cores that this process may use, within a container's quota."""
    import loky

    return int(loky.cpu_count())
