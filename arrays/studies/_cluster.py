"""Runs trials on a Dask cluster. Dask is optional, and is imported only here, when a scheduler is asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING

from systolic import InputError
from systolic.errors import quoted

from ._jobs import BatchMap, Outcome, Trial, run_batch

if TYPE_CHECKING:
    from distributed import Client

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 30  # how long to wait for the first worker

# This is source text, because a worker with another version, or with none, could not unpickle a function of ours.
# Checkouts share a version number, so a digest of their code is part of the version.
_FIND_VERSION = """
import hashlib, importlib.metadata, importlib.util, pathlib

version = None
specs = [importlib.util.find_spec(name) for name in ("systolic", "arrays")]
if all(specs):
    paths = [path for spec in specs for path in pathlib.Path(spec.origin).parent.rglob("*.py")]
    code = "".join(sorted(path.read_text(encoding="utf-8") for path in paths))
    installed = importlib.metadata.distributions(name="systolic")
    number = next((distribution.version for distribution in installed), "unnumbered")
    version = f"{number} ({hashlib.sha256(code.encode()).hexdigest()[:8]})"
"""
# The same as one expression for `eval`, which every worker has. `exec` returns None, so `or` gives the version.
_VERSION = f"(lambda names: exec({_FIND_VERSION!r}, names) or names['version'])({{}})"


@contextmanager
def cluster(job: Callable[[Trial], Outcome], address: str) -> Iterator[BatchMap[Trial, Outcome]]:
    """Connect to the scheduler at `address`, check its workers, and yield a map of `job` over batches."""
    _require_dask()
    from distributed import CancelledError, KilledWorker

    with _connect(address) as client:
        _check_workers(client, address)
        [shared_job] = client.scatter([job], broadcast=True, hash=False)

        def batch_map(batches: Sequence[Sequence[Trial]]) -> Iterator[list[Outcome]]:
            try:
                for future in client.map(run_batch, batches, job=shared_job, pure=False):
                    yield future.result()
            except (OSError, CancelledError, KilledWorker) as error:
                fix = "See its log, and run the study again."
                raise _refusal(address, f"lost the trials ({error})", fix) from None

        yield batch_map


def _require_dask() -> None:
    try:
        import_module("distributed")
    except ImportError:
        raise InputError(
            "A scheduler needs Dask, which is not installed. Run: pip install 'dask[distributed]'"
        ) from None


def _connect(address: str) -> Client:
    import distributed

    # Given no address, Dask would start a cluster of its own.
    if not isinstance(address, str) or not address.strip():
        raise _refusal(address, "has no address", "Write it as tcp://HOST:PORT.")
    try:
        # A client that is given an unusable address hangs when it is closed, so the address is checked first.
        distributed.comm.get_address_host(address)
        needs_tls = address.startswith(("tls://", "wss://"))
        if needs_tls and not distributed.Security().get_connection_args("client")["ssl_context"]:
            raise ValueError("Dask's configuration has no TLS certificates")
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise _refusal(address, f"cannot be reached ({error})", "Start it, and write it as tcp://HOST:PORT.") from None


def _check_workers(client: Client, address: str) -> None:
    """Refuse a cluster that has no workers, or whose workers would run other code than ours."""
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        raise _refusal(address, "has no workers", "Start some with: dask worker ADDRESS") from None
    our_version = eval(_VERSION)
    worker_versions = set(client.run(eval, _VERSION).values())
    if None in worker_versions:
        raise _refusal(address, "has workers that lack systolic", "Install the same version on each of them.")
    other_versions = sorted(worker_versions - {our_version})
    if other_versions:
        fault = f"has workers with version {', '.join(other_versions)} of systolic, but this is {our_version}"
        raise _refusal(address, fault, "Install the same version on each of them, and restart them.")


def _refusal(address: str, fault: str, fix: str) -> InputError:
    return InputError(f"The Dask scheduler at {quoted(address)} {fault}. {fix}")
