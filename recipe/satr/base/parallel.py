"""Work shared among processes, with only a few items in memory at a time."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from satr.base.errors import SatrError

T = TypeVar("T")
R = TypeVar("R")


def parallel_map(function: Callable[[T], R], items: Iterable[T], jobs: int) -> Iterator[R]:
    """As `map`, in order. An executor's own `map` would draw all the items at once."""
    if jobs == 1:
        yield from map(function, items)
        return
    pending: deque[Future[R]] = deque()
    try:
        with ProcessPoolExecutor(jobs, initializer=_start_worker) as pool:
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > 3 * jobs:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
    except BrokenProcessPool as error:
        raise SatrError("--nj", "a job was killed, perhaps for lack of memory.", "Try fewer jobs.") from error


def _start_worker() -> None:
    # Ctrl-C is left to the parent, or each worker would print a traceback.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A worker whose parent was killed would wait for work for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
