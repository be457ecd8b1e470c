"""Trials on local processes and on Dask."""

import operator
import os
import socket
import subprocess
import sys
from itertools import pairwise
from types import FunctionType

import numpy as np
import pytest
from distributed import Scheduler, SpecCluster, Worker
from own_algorithms import apply_od, make_od

from arrays import Algorithm, studies
from arrays.studies import _cluster, _workers
from systolic import InputError, SystolicError

ROWS = np.random.default_rng(0).uniform(-1, 1, (3, 2))


def as_in_a_notebook(function):
    """A copy that belongs to no module that a worker could import."""
    return FunctionType(function.__code__, function.__globals__ | {"__name__": "__main__"})


OWN = Algorithm("od", as_in_a_notebook(make_od), as_in_a_notebook(apply_od))


def all_studies(**options):
    return [
        studies.stability(k=[3, 12], draws=2, algorithms=["linpack", OWN], **options),
        studies.conditioning(n=[3, 5], a_norms=[0.5, 1 - 1e-8], draws=5, algorithms=["linpack", OWN], **options),
        studies.wordlength([*ROWS, ROWS[0]], [1, 1, 1, -1], error=0.1, algorithms=OWN, families="fixed", **options),
        studies.wordlength(ROWS[:, 1:], target=ROWS[:, 0], loss=1, algorithms=OWN, families="fixed", **options),
        [each.worst_so_far for each in studies.worst_cases(OWN, n=2, **options)],
    ]


@pytest.fixture(scope="module")
def shares():
    return []


@pytest.fixture(scope="module")
def alone(shares):
    return all_studies(seed=7, workers=1, progress=shares.append)


def cluster_of(workers):
    # Without an address, Dask's status server would listen on every interface even with the dashboard off.
    loopback = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    worker = {"cls": Worker, "options": loopback | {"nthreads": 2}}
    return SpecCluster(dict.fromkeys(range(workers), worker), {"cls": Scheduler, "options": loopback})


def test_a_pool_gives_the_same_results(alone):
    assert all_studies(seed=7, workers=2) == alone


def test_a_dask_cluster_gives_the_same_results(alone):
    with cluster_of(2) as cluster:
        assert all_studies(seed=7, scheduler=cluster.scheduler_address) == alone


def test_the_seed_matters_and_the_other_cases_do_not(alone):
    case = {"n": [5], "a_norms": [0.5], "algorithms": ["linpack"], "draws": 5}
    assert studies.conditioning(seed=7, **case)[0] in alone[1]
    assert studies.conditioning(seed=8, **case)[0] not in alone[1]


def test_progress_rises_to_one(alone, shares):
    assert shares.count(1) == len(alone)
    assert shares[-1] == 1
    assert all(earlier <= later or earlier == 1 for earlier, later in pairwise(shares))


def test_an_unguarded_script_runs_once(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from arrays.studies import stability\nprint('started')\nprint(len(stability(k=3, draws=1, workers=2)))\n"
    )
    done = subprocess.run([sys.executable, "-W", "error", script], capture_output=True, text=True, timeout=120)
    assert (done.stdout.split(), done.stderr) == (["started", "3"], "")


def mapped(job, trials, count=2, seconds=0):
    with _workers.Workers(count, None, len(trials), seconds).start(job) as run:
        return run(trials, None)


def test_only_a_long_study_starts_processes_by_default(monkeypatch):
    monkeypatch.setattr(_workers, "_cores", lambda: 2)
    assert mapped(operator.call, [os.getpid], None, seconds=0.1) == [os.getpid()]
    assert os.getpid() not in mapped(operator.call, [os.getpid] * 4, None, seconds=100)
    with pytest.raises(InputError, match="some 58 days on this machine"):
        mapped(operator.call, [os.getpid], None, seconds=1e7)


def test_a_workers_error_or_death_reaches_the_caller():
    with pytest.raises(ValueError, match="'x'"):
        mapped(int, ["1", "x"])
    with pytest.raises(SystolicError, match="A worker process ended"):
        mapped(os._exit, [9])


def test_missing_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install 'dask\[distributed\]'"):
        studies.stability(scheduler="")


def test_a_scheduler_that_cannot_serve(monkeypatch):
    monkeypatch.setattr(_cluster, "_CONNECT_SECONDS", 0.3)
    with pytest.raises(InputError, match="has no address"):
        studies.stability(scheduler=" ")
    with pytest.raises(InputError, match="unknown address scheme"):
        studies.stability(scheduler="nonsense://")
    # Bound but not listening, so the port is ours and refuses.
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        for scheme, reason in [("tcp", "cannot be reached"), ("tls", "no TLS certificates")]:
            with pytest.raises(InputError, match=reason):
                studies.stability(scheduler=f"{scheme}://127.0.0.1:{held.getsockname()[1]}")


def test_a_cluster_without_workers(monkeypatch):
    monkeypatch.setattr(_cluster, "_WORKER_SECONDS", 0.1)
    with cluster_of(0) as cluster, pytest.raises(InputError, match="has no workers"):
        studies.stability(scheduler=cluster.scheduler_address)


def test_a_worker_with_another_version(monkeypatch):
    monkeypatch.setattr("distributed.Client.run", lambda *_: {"a": eval(_cluster._VERSION), "b": "0.0.1 (0)"})
    with cluster_of(1) as cluster, pytest.raises(InputError, match=r"workers with version 0\.0\.1 \(0\) of systolic"):
        studies.stability(scheduler=cluster.scheduler_address)


def test_the_cores_are_those_that_loky_allows(monkeypatch):
    # loky takes the least of this, the affinity and a container's quota.
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert mapped(operator.call, [os.getpid], None, seconds=100) == [os.getpid()]
