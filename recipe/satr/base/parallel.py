"""Work shared among processes or threads, with only a few items in memory at a time."""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import TypeVar

from satr.base.errors import SatrError

T = TypeVar("T")
R = TypeVar("R")


def usable_cores() -> int:
    """Those that there are, or as many as a job's launcher allows."""
    allowed, cores = os.environ.get("OMP_NUM_THREADS", ""), len(os.sched_getaffinity(0))
    return max(min(cores, int(allowed)), 1) if allowed.isdecimal() else cores


def in_batches(items: Iterable[T], full: int, weight: Callable[[T], int]) -> Iterator[list[T]]:
    """Each ends with the item that brings its weight to `full`. The last may be lighter."""
    batch, load = [], 0
    for item in items:
        batch.append(item)
        if (load := load + weight(item)) >= full:
            yield batch
            batch, load = [], 0
    if batch:
        yield batch


def parallel_map(
    function: Callable[[T], R],
    items: Iterable[T],
    jobs: int,
    *,
    threads: bool = False,
    ahead: int = 0,
    weight: Callable[[T], int] | None = None,
) -> Iterator[R]:
    """As `map`, in order, and up to `ahead` items before the caller: by default, three for each job.

    An item counts as many times as its `weight`. An executor's own `map` would draw all the items at once.
    """
    if jobs == 1:
        yield from map(function, items)
        return
    pool = (
        futures.ThreadPoolExecutor(jobs) if threads else futures.ProcessPoolExecutor(jobs, None, start_worker)
    )
    try:
        yield from in_order(pool, function, items, ahead or 3 * jobs, weight)
    except futures.BrokenExecutor as error:
        raise SatrError("--nj", "a job was killed, perhaps for lack of memory.", "Try fewer jobs.") from error


def in_order(
    pool: futures.Executor,
    function: Callable[[T], R],
    items: Iterable[T],
    ahead: int,
    weight: Callable[[T], int] | None,
) -> Iterator[R]:
    """The work of `parallel_map`, in a pool that is shut down afterwards."""
    pending: deque[tuple[futures.Future[R], int]] = deque()
    has_threads, waits, load = isinstance(pool, futures.ThreadPoolExecutor), True, 0
    try:
        for item in items:
            pending.append((pool.submit(function, item), weight(item) if weight else 1))
            load += pending[-1][1]
            while load > ahead:
                load -= pending[0][1]
                yield pending.popleft()[0].result()
        while pending:
            yield pending.popleft()[0].result()
    except KeyboardInterrupt:
        waits = not has_threads  # only the caller can tell a thread to stop
        raise
    finally:
        # Processes whose shutdown is cut short are never told to end, and our exit would wait for them.
        with nullcontext() if has_threads else _uninterrupted():
            pool.shutdown(waits, cancel_futures=True)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C takes effect after the block."""
    if threading.current_thread() is not threading.main_thread() or not signal.getsignal(signal.SIGINT):
        yield
        return
    presses: list[int] = []
    before = signal.signal(signal.SIGINT, lambda number, _: presses.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        if presses:
            signal.raise_signal(signal.SIGINT)


def once(make: Callable[[], R]) -> Callable[[], R]:
    """Calls it when its result is first wanted. Other threads wait for that result."""
    made, lock = cache(make), threading.Lock()

    def get() -> R:
        with lock:
            return made()

    return get


def start_worker() -> None:
    # Ctrl-C is left to the parent, or each worker would print a traceback.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A worker whose parent was killed would wait for work for ever."""
    import multiprocessing  # which reading a few lines has no need of

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
