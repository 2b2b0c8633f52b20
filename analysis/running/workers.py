"""Where fits are computed: here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from analysis.running.runner import Job, compute
from warehouse.errors import ChokkaError, UsageError, missing_extra
from warehouse.progress import Progress
from warehouse.store.runs import Run


@dataclass(frozen=True)
class Workers:
    start: Callable[[Job], Callable[[], Run]]  # gives a function that waits for the run
    size: int  # how many jobs can be computed at once


@contextmanager
def workers(jobs: int, scheduler: str | None, progress: Progress) -> Iterator[Workers]:
    if jobs < 1 or (scheduler and jobs > 1):
        raise UsageError("Give --jobs a number from 1 up, or give --scheduler, but not both.")
    if scheduler:
        yield from _cluster(scheduler)
    elif jobs > 1:
        yield from _processes(jobs)
    else:
        yield Workers(lambda job: partial(compute, job, progress), 1)


def _processes(jobs: int) -> Iterator[Workers]:
    # Spawned, not forked: a fork would inherit DuckDB's threads and any lock on the warehouse.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _follow_parent)
    others = set(multiprocessing.active_children())
    try:
        yield Workers(lambda job: pool.submit(compute, job).result, jobs)
    finally:
        # By now every result that is wanted has been taken, so there is nothing to wait for.
        pool.shutdown(wait=False, cancel_futures=True)
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to the command, and ends when the command does, however that ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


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
    with client:
        threads = sum(client.nthreads().values())
        yield Workers(lambda job: client.submit(compute, job, pure=False).result, max(threads, 2))
