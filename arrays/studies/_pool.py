"""Runs trials on a pool of local processes.

multiprocessing will not do for a library: spawning runs the caller's script again unless it guards its main
code, and forking can deadlock a process that has threads, as every notebook does. loky does neither.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from systolic import SystolicError

from ._jobs import BatchMap, Outcome, Trial, run_batch

# The workers already fill the cores, so their numerical libraries start no threads.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_PARENT_CHECK_SECONDS = 0.2
# In a worker, the job that it was started for.
_job: Callable[[Any], Any]


@contextmanager
def pool(job: Callable[[Trial], Outcome], count: int) -> Iterator[BatchMap[Trial, Outcome]]:
    """Yield a map of `job` over batches, on `count` processes. Leaving the block ends them, even in mid-trial."""
    import loky

    executor = loky.ProcessPoolExecutor(count, initializer=_start_worker, initargs=(job, os.getpid()), env=_ONE_THREAD)

    def batch_map(batches: Sequence[Sequence[Trial]]) -> Iterator[list[Outcome]]:
        with _interrupts_blocked():
            futures = [executor.submit(_run_batch_in_worker, batch) for batch in batches]
        for future in futures:
            yield future.result()

    try:
        yield batch_map
    except loky.BrokenProcessPool:
        raise SystolicError(
            "A worker process ended, perhaps for lack of memory. "
            "Use fewer workers; with one, the trials run in this process."
        ) from None
    finally:
        executor.shutdown(kill_workers=True)


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Put off Ctrl-C until the block ends.

    Workers start at the first submission and inherit the blocked signal, so it cannot catch them while they import.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    from loky.backend import resource_tracker as loky_tracker

    # Starting either of these would let the signal through again.
    resource_tracker.ensure_running()
    loky_tracker.ensure_running()
    old_mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, old_mask)


def _start_worker(job: Callable[[Trial], Outcome], parent_id: int) -> None:
    global _job
    _job = job
    # Ctrl-C reaches the whole process group, and is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=_exit_with_parent, args=(parent_id,), daemon=True).start()


def _exit_with_parent(parent_id: int) -> None:
    """End this worker once its parent has gone, since a parent that is killed cannot stop its workers."""
    while os.getppid() == parent_id:
        time.sleep(_PARENT_CHECK_SECONDS)
    os._exit(1)


def _run_batch_in_worker(batch: Sequence[Any]) -> list[Any]:
    return run_batch(batch, _job)
