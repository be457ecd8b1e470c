"""A pool of fresh interpreters that take pickled batches through pipes.

multiprocessing will not do for a library: spawning runs the caller's script again unless it guards its main
code, and forking can deadlock a process that has threads, as every notebook does.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from systolic import SystolicError

from ._workers import Batches, BatchMap, Job, run_batch

# Ctrl-C reaches the whole process group, and is the parent's to handle.
_START = f"""
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:] = sys.argv[1:]
from {__name__} import serve
serve()
"""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@contextmanager
def pool(job: Job, count: int) -> Iterator[BatchMap]:
    """Each of `count` threads starts a process when it first has work, and then waits on it."""
    processes: list[subprocess.Popen[bytes]] = []
    own, starting, closed = threading.local(), threading.Lock(), False

    def delegate(batch: Sequence[Any]) -> list[Any]:
        if hasattr(own, "process"):
            return _ask(own.process, batch)
        with starting:
            if closed:
                return []
            command = [sys.executable, "-P", "-c", _START, *map(str, sys.path)]
            pipe, environment = subprocess.PIPE, os.environ | _ONE_THREAD
            own.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment)
            processes.append(own.process)
        return _ask(own.process, job, batch)

    def batch_map(batches: Batches) -> Iterator[list[Any]]:
        return threads.map(delegate, batches)

    threads = ThreadPoolExecutor(count)
    try:
        yield batch_map
    finally:
        with starting:
            closed = True
        for process in processes:
            process.kill()
        threads.shutdown(cancel_futures=True)
        for process in processes:
            with suppress(OSError), process:
                pass
            process.wait()


def _ask(process: subprocess.Popen[bytes], *messages: Any) -> list[Any]:
    assert process.stdin is not None
    assert process.stdout is not None
    try:
        for message in messages:
            pickle.dump(message, process.stdin)
        process.stdin.flush()
        answer: list[Any] | Exception = pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        process.kill()
        raise SystolicError(
            f"A worker process ended with status {process.wait()}, perhaps for lack of memory. "
            "Use fewer workers; with one, the trials run in this process."
        ) from None
    if isinstance(answer, Exception):
        raise answer
    return answer


def serve() -> None:
    """A worker's life: a job, and then batches until the parent is gone."""
    with suppress(EOFError, BrokenPipeError), os.fdopen(os.dup(1), "wb") as answers:
        # Whatever a library prints must not land among the answers.
        os.dup2(2, 1)
        job = pickle.load(sys.stdin.buffer)
        while True:
            batch = pickle.load(sys.stdin.buffer)
            try:
                answer = pickle.dumps(run_batch(batch, job))
            except Exception as error:
                answer = pickle.dumps(error)
            answers.write(answer)
            answers.flush()
