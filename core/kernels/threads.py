"""Run serial kernels on blocks of rows, in a pool of threads.

Numba's own threading layer aborts the process when two Python threads enter it, and a block of rows is
also the unit that another machine could take. No result depends on the number of threads: a block writes
only its own rows, and where blocks are summed their size is fixed.
"""

import os
import threading
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

import numba
from threadpoolctl import threadpool_limits

from ..arrays import Integers
from .cpu_quota import allowed_cores

Result = TypeVar("Result")

FIXED_BLOCK_ROWS = 2048
# Below this many entries a block costs less than handing it to another thread.
_LEAST_BLOCK_WORK = 20_000

_DEFAULT_THREADS: int = numba.config.NUMBA_NUM_THREADS
if not os.environ.get("NUMBA_NUM_THREADS"):
    _DEFAULT_THREADS = allowed_cores(_DEFAULT_THREADS)

_thread_count: ContextVar[int] = ContextVar("thread_count", default=_DEFAULT_THREADS)


@contextmanager
def use_threads(count: int) -> Iterator[None]:
    """Override the default, which is NUMBA_NUM_THREADS or else every core that the process may use."""
    token = _thread_count.set(count)
    try:
        yield
    finally:
        _thread_count.reset(token)


class _SharedBlasLimit:
    """The limit is the whole process's, so of fits that overlap the first sets it and the last lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._limit = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._limit.enter_context(threadpool_limits(limits=1, user_api="blas"))
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._limit.close()


_blas_limit = _SharedBlasLimit()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread: its own would fight ours, and its rounding depends on their number."""
    # The limit reaches only the libraries that are loaded by now, and SciPy brings its own.
    import scipy.linalg  # noqa: F401

    with _blas_limit:
        yield


def run_blocks(work: Callable[[int, int], Result], bounds: Sequence[int]) -> list[Result]:
    """Call `work(first, last)` for each pair of neighbouring bounds. The results come in order."""
    blocks = list(pairwise(bounds))
    helpers = min(_thread_count.get(), len(blocks)) - 1
    if helpers < 1:
        return [work(*block) for block in blocks]
    results: list[Any] = [None] * len(blocks)
    waiting = list(reversed(range(len(blocks))))
    lock = threading.Lock()

    def drain() -> None:
        while True:
            with lock:
                if not waiting:
                    return
                index = waiting.pop()
            results[index] = work(*blocks[index])

    pool = _pool(os.getpid())
    futures = [pool.submit(drain) for _ in range(helpers)]
    try:
        drain()
    finally:
        for future in futures:
            if not future.cancel():
                future.result()
    return results


def in_background(work: Callable[[], Result]) -> Future[Result] | None:
    """Start `work` beside the caller, unless there is only one thread to use."""
    return _pool(os.getpid()).submit(copy_context().run, work) if _thread_count.get() > 1 else None


def balanced_bounds(starts: Integers, row_cost: int = 1) -> list[int]:
    """Cut the rows of a sparse matrix into ever smaller blocks, so that the threads finish together.

    A row costs as much as `row_cost` entries.
    """
    rows, threads = len(starts) - 1, _thread_count.get()
    whole = int(starts[-1]) + row_cost * rows
    bounds, done = {0, rows}, 0
    while threads > 1 and whole - done >= 2 * _LEAST_BLOCK_WORK:
        done += max((whole - done) // (2 * threads), _LEAST_BLOCK_WORK)
        bounds.add(bisect_left(range(rows), done, key=lambda row: starts[row] + row_cost * row))
    return sorted(bounds) if rows else [0, 0]


def fixed_bounds(rows: int, size: int = FIXED_BLOCK_ROWS) -> list[int]:
    """Blocks that are the same on every machine, for work whose result depends on the cut."""
    return [*range(0, max(rows, 1), size), rows]


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One pool for each process, since threads do not survive a fork. It starts them as needed."""
    return ThreadPoolExecutor(max_workers=256, thread_name_prefix=f"rankfill-{process_id}")
