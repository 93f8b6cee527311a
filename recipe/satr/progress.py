"""Progress and time left: a bar on a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import TYPE_CHECKING, Self, TypeVar

if TYPE_CHECKING:
    import rich.progress

T = TypeVar("T")

_SECONDS_BETWEEN_LINES = 30


class Progress:
    """A context in which `update` reports how much of `total` is done."""

    def __init__(self, description: str, total: float) -> None:
        self._description = description
        self._total = total
        self._started = self._printed = time.monotonic()
        self._bar: rich.progress.Progress | None = None

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            import rich.console
            import rich.markup
            import rich.progress

            console = rich.console.Console(stderr=True)
            self._bar = rich.progress.Progress(console=console, transient=True, redirect_stdout=False)
            self._task = self._bar.add_task(rich.markup.escape(self._description), total=self._total)
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def update(self, done: float) -> None:
        now = time.monotonic()
        if self._bar:
            self._bar.update(self._task, completed=done)
        elif now - self._printed >= _SECONDS_BETWEEN_LINES and 0 < done < self._total:
            self._printed = now
            left = timedelta(seconds=round((now - self._started) * (self._total - done) / done))
            print(f"{self._description}: {done / self._total:.0%}, {left} left", file=sys.stderr, flush=True)


def track(items: Iterable[T], description: str, total: int) -> Iterator[T]:
    """Yield `items`, showing progress."""
    with Progress(description, total) as progress:
        for done, item in enumerate(items, 1):
            yield item
            progress.update(done)
