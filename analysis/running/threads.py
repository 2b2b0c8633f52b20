"""Fits use one thread, which gives the same sums on any machine and leaves cores to other jobs."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

# The limit is the whole process's. So of fits that overlap, the last to end lifts it.
_lock = threading.Lock()
_limits: list[threadpool_limits] = []


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep linear algebra to one thread for the length of the block."""
    # SciPy has a BLAS of its own, and only one that is already loaded can be limited.
    import scipy.linalg  # noqa: F401

    with _lock:
        _limits.append(threadpool_limits(1))
    try:
        yield
    finally:
        with _lock:
            _limits.pop().restore_original_limits()
