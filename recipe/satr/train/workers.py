"""Threads that each take a whole part of a training step.

When torch shares every operation among its threads, all but one idle while Python prepares the next, and they
wait for each other hundreds of times in a step. These meet three times.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import torch

from satr.optical import _native

_WORKERS = 2  # more would leave each too few lines for its matrix products and its batch norm


class Workers:
    """They divide torch's threads between them. On a GPU, or with an odd number, there is only the caller."""

    def __init__(self, device: torch.device) -> None:
        threads, self._pool = torch.get_num_threads(), None
        if device.type == "cpu" and threads % _WORKERS == 0:
            self._pool = ThreadPoolExecutor(_WORKERS, "training", _start, (threads // _WORKERS,))

    def __len__(self) -> int:
        return _WORKERS if self._pool else 1

    def run(self, *tasks: Callable[[], Any]) -> list[Any]:
        if not self._pool:
            return [task() for task in tasks]
        futures = [self._pool.submit(task) for task in tasks]
        wait(futures)  # so that none is at work after another's error
        return [future.result() for future in futures]


def _start(threads: int) -> None:
    _native.keep_freed_memory()
    torch.get_num_threads()  # torch sets a thread's count at its first use, which would undo ours
    torch.set_num_threads(threads)
