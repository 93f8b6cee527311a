"""Progress and time left: a bar on a terminal, plain lines in a log.

Under the recipe's runner, which keeps the log and owns the terminal, progress is reported to it.
"""

import json
import os
import sys
import time
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import TYPE_CHECKING, Self, TypeVar

if TYPE_CHECKING:
    import rich.progress

T = TypeVar("T")

# Holds the inode of the runner's pipe, so that a program whose stderr goes elsewhere sends no reports.
RUNNER_PIPE = "SATR_RUNNER_PIPE"
# Starts a report: [description, share done or null at the end, plain line or ""], as JSON.
REPORT_MARK = "\x1e"

_SECONDS_BETWEEN_LINES = 30
_SECONDS_BETWEEN_REPORTS = 0.2


class Progress:
    """A context in which `update` reports how much of `total` is done."""

    def __init__(self, description: str, total: float) -> None:
        self._description = description
        self._total = total
        self._started = self._printed = self._reported = time.monotonic()
        self._has_runner = _has_runner()
        self._bar: rich.progress.Progress | None = None

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            import rich.console
            import rich.markup
            import rich.progress

            console = rich.console.Console(stderr=True, soft_wrap=True)
            self._bar = rich.progress.Progress(console=console, transient=True, redirect_stdout=False)
            self._task = self._bar.add_task(rich.markup.escape(self._description), total=self._total)
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()
        elif self._has_runner:
            self._report(None, "")

    def update(self, done: float) -> None:
        if self._bar:
            self._bar.update(self._task, completed=done)
            return
        now, line = time.monotonic(), ""
        if now - self._printed >= _SECONDS_BETWEEN_LINES and 0 < done < self._total:
            self._printed = now
            left = timedelta(seconds=round((now - self._started) * (self._total - done) / done))
            line = f"{self._description}: {done / self._total:.0%}, {left} left"
        if self._has_runner:
            if line or now - self._reported >= _SECONDS_BETWEEN_REPORTS:
                self._reported = now
                self._report(float(done / self._total) if self._total else 1.0, line)
        elif line:
            print(line, file=sys.stderr, flush=True)

    def _report(self, share: float | None, line: str) -> None:
        sys.stderr.write(f"{REPORT_MARK}{json.dumps([self._description, share, line])}\n")
        sys.stderr.flush()


def _has_runner() -> bool:
    try:
        return os.environ.get(RUNNER_PIPE) == str(os.fstat(sys.stderr.fileno()).st_ino)
    except (OSError, ValueError):  # stderr is no file
        return False


def track(items: Iterable[T], description: str, total: int) -> Iterator[T]:
    """Yield `items`, showing progress."""
    with Progress(description, total) as progress:
        for done, item in enumerate(items, 1):
            yield item
            progress.update(done)
