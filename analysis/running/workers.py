"""Where fits are computed: here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from analysis.outside.scripts.programs import stop_programs
from analysis.running.job import Job
from analysis.running.runner import compute
from warehouse.engine.waiting import SERVER_WAIT_SECONDS, Wait
from warehouse.errors import ChokkaError, UsageError, missing_extra
from warehouse.progress import Progress
from warehouse.store.runs import Run

# Waits for a job that was started, and gives its run.
PendingRun = Callable[[], Run]

_MOST_PROCESSES_ON_WINDOWS = 61  # a limit of ProcessPoolExecutor

# What a new process does first. It goes as text because a function of ours would be found by
# importing `analysis`, and until chokka is imported that may be the user's own analysis.py.
_START_WORKER = """
import chokka
from analysis.running.workers import follow_parent

follow_parent()
"""


@dataclass(frozen=True)
class Workers:
    """A way to `start` jobs, of which `size` can be computed at once."""

    start: Callable[[Job], PendingRun]
    size: int


def workers(
    jobs: int, scheduler: str | None, progress: Progress
) -> AbstractContextManager[Workers]:
    """Workers for the length of a `with` block.

    Args:
        jobs: How many local processes. With 1, each job is fitted here when its run is asked for.
        scheduler: The address of a Dask scheduler, in place of local processes.
        progress: Told how a fit goes, if it is done here.
    """
    if jobs < 1 or (scheduler and jobs > 1):
        raise UsageError("Give --jobs a number from 1 up, or give --scheduler, but not both.")
    if scheduler:
        return _cluster(scheduler)
    if sys.platform == "win32":
        jobs = min(jobs, _MOST_PROCESSES_ON_WINDOWS)
    if jobs > 1:
        return _processes(jobs)

    def start(job: Job) -> PendingRun:
        return partial(compute, job, progress)

    return nullcontext(Workers(start, size=1))


def lost_worker(error: BaseException) -> ChokkaError:
    """What to tell the user when a process or a cluster ends with this `error`."""
    if isinstance(error, ChokkaError):  # it has its own cause and remedy
        return ChokkaError(str(error))
    return ChokkaError(
        f"A worker stopped before its fit was done ({type(error).__name__}). "
        "The runs that finished are stored; apply the recipe again to do the rest. "
        "If memory ran out, use fewer jobs."
    )


@contextmanager
def _processes(jobs: int) -> Iterator[Workers]:
    # Spawned, not forked: a fork would inherit DuckDB's threads and any lock on the warehouse.
    spawn = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(jobs, spawn, initializer=exec, initargs=(_START_WORKER, {}))
    not_ours = set(multiprocessing.active_children())

    def start(job: Job) -> PendingRun:
        return pool.submit(compute, job).result

    try:
        yield Workers(start, size=jobs)
    finally:
        # By now every result that is wanted has been taken, so there is nothing to wait for.
        pool.shutdown(wait=False, cancel_futures=True)
        for process in set(multiprocessing.active_children()) - not_ours:
            process.terminate()


def follow_parent() -> None:
    """Make this worker leave Ctrl-C to the command, and end when it does, however that ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, _exit)
    threading.Thread(target=_exit_after_parent, daemon=True).start()


def _exit_after_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        _exit()


def _exit(*_: Any) -> None:
    stop_programs()
    os._exit(1)


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError as error:
        raise ChokkaError(missing_extra("--scheduler", "cluster", "dask[distributed]")) from error
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ChokkaError(
            f"No Dask scheduler answers at {address}. Check the address, or use --jobs. ({error})"
        ) from error

    def start(job: Job) -> PendingRun:
        return partial(_cluster_result, client, client.submit(compute, job, pure=False), address)

    with client:
        threads = sum(client.nthreads().values())
        yield Workers(start, size=max(threads, 2))


def _cluster_result(client: Any, future: Any, address: str) -> Run:
    """Wait for a fit as long as it takes, but only so long for a cluster to have any workers."""
    wait = Wait(SERVER_WAIT_SECONDS)
    while True:
        with suppress(TimeoutError):
            return future.result(timeout=0.5)
        if future.done():
            return future.result()
        if client.nthreads():
            wait = Wait(SERVER_WAIT_SECONDS)
        else:
            remedy = f"Start one with `dask worker {address}` or use --jobs"
            wait.pause(f"The cluster at {address} has no workers", remedy)
