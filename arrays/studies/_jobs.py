"""The words that the three ways of running trials share.

A *trial* describes one piece of a study's work, and a *job* is the function that does a trial and returns its
outcome. Both must pickle. Trials go to the workers in *batches*, so that each message carries enough work.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Trial = TypeVar("Trial")
Outcome = TypeVar("Outcome")

# Takes batches of trials, and yields the outcomes of each batch in order.
BatchMap = Callable[[Sequence[Sequence[Trial]]], Iterator[list[Outcome]]]


def run_batch(batch: Sequence[Trial], job: Callable[[Trial], Outcome]) -> list[Outcome]:
    return [job(trial) for trial in batch]
