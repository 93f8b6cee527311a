"""Work shared among copies of this process, which have all that it has loaded."""

import gc
import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from satr.base.errors import SatrError
from satr.base.parallel import in_order, parallel_map, start_worker

T = TypeVar("T")
R = TypeVar("R")

_function: Callable[[Any], Any]  # in a copy


def forked_map(
    function: Callable[[T], R], items: Iterable[T], jobs: int, ahead: int, weight: Callable[[T], int]
) -> Iterator[R]:
    """As `parallel_map`. Items and results are pickled, but `function` is not.

    Threads do the work where forking is unsafe or impossible.
    """
    if not (pool := _pool(function, jobs)):
        yield from parallel_map(function, items, jobs, threads=True, ahead=ahead, weight=weight)
        return
    try:
        yield from in_order(pool, _call, items, ahead, weight)
    except BrokenExecutor as error:
        way_out = "Set OMP_NUM_THREADS=1 to use a single process."
        raise SatrError("satr", "a process was killed, perhaps for lack of memory.", way_out) from error


def _pool(function: Callable[[T], R], jobs: int) -> ProcessPoolExecutor | None:
    others = set(multiprocessing.active_children())
    try:
        # A copy has only this thread, and might wait for ever for another, such as one of OpenMP's.
        if jobs == 1 or len(list(Path("/proc/self/task").iterdir())) > 1:
            return None
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), _start, (function,))
        pool.submit(int)  # the first task forks them all
    except (OSError, NotImplementedError):  # as in a container with no shared memory, or few processes
        for child in set(multiprocessing.active_children()) - others:
            child.kill()
        return None
    return pool


def _start(function: Callable[[Any], Any]) -> None:
    global _function
    _function = function
    gc.freeze()  # a sweep would copy each page that it looks at
    start_worker()


def _call(item: Any) -> Any:
    return _function(item)
