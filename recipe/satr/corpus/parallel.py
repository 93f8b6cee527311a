"""Work shared among processes, with only a few items in memory at a time."""

import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from satr.errors import SatrError

T = TypeVar("T")
R = TypeVar("R")


def parallel_map(function: Callable[[T], R], items: Iterable[T], jobs: int) -> Iterator[R]:
    """As `map`, in order. An executor's own `map` would draw all the items at once."""
    if jobs == 1:
        yield from map(function, items)
        return
    pending: deque[Future[R]] = deque()
    try:
        # Ctrl-C is left to this process, or each worker would print a traceback.
        with ProcessPoolExecutor(jobs, None, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > 3 * jobs:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
    except BrokenProcessPool as error:
        raise SatrError("--nj", "a job was killed, perhaps for lack of memory.", "Try fewer jobs.") from error
