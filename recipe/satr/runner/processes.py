"""Child programs whose output is kept in logs, in the form of Kaldi's."""

import json
import os
import re
import selectors
import shlex
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import NamedTuple, Self

from satr.base.disk import naming_full_disk
from satr.base.errors import SatrError
from satr.base.progress import REPORT_MARK, RUNNER_PIPE

STDOUT, STDERR = 1, 2

_ESCAPE_CODE = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")
_SECONDS_TO_END = 5
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def on_stop(handler: Callable[[int, FrameType | None], None]) -> None:
    for number in _STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, handler)


def die_of(number: int) -> None:
    """A shell stops its script only if the program dies of the signal. 0 is none."""
    if number:
        signal.signal(number, signal.SIG_DFL)
        os.kill(os.getpid(), number)


class Line(NamedTuple):
    stream: int
    text: str


class Report(NamedTuple):
    """A program's progress. `share` is None when that piece of work has ended."""

    description: str
    share: float | None


class Ended(NamedTuple):
    code: int


class Child:
    """A running program and its log."""

    def __init__(self, command: list[str], log: Path, environment: Mapping[str, str]) -> None:
        self.log = log
        with naming_full_disk(log):
            log.parent.mkdir(parents=True, exist_ok=True)
            self._file = log.open("wb", buffering=0)
        self._write(f"# {shlex.join(command)}\n# Started at {time.ctime()}\n#\n")
        self._started = time.monotonic()
        (out, out_end), (err, err_end) = os.pipe(), os.pipe()
        self.streams = {out: STDOUT, err: STDERR}
        self._unfinished = {out: b"", err: b""}
        own = {"PYTHONUNBUFFERED": "1", RUNNER_PIPE: str(os.fstat(err_end).st_ino)}
        try:
            # In our process group, so that Ctrl-C, Ctrl-Z and a kill of the group reach its children too.
            self.process = subprocess.Popen(
                command, stdout=out_end, stderr=err_end, env={**os.environ, **environment, **own}
            )
        except OSError as error:
            self._write(f"{command[0]}: {error.strerror}\n")
            self.close(127)
            raise SatrError(command[0], f"cannot be run: {error.strerror}.") from error
        finally:
            os.close(out_end)
            os.close(err_end)

    def receive(self, pipe: int, data: bytes) -> Iterator[Line | Report]:
        """Log and yield the lines that `data` completes. No data is the end of the stream."""
        *lines, rest = (self._unfinished[pipe] + data).split(b"\n")
        self._unfinished[pipe] = rest
        for raw in [rest] if rest and not data else lines:
            text = raw.decode(errors="surrogateescape")
            if self.streams[pipe] == STDERR and text.startswith(f'{REPORT_MARK}["'):
                try:
                    description, share, plain = json.loads(text[1:])
                except ValueError:  # torn by another writer's line
                    continue
                if plain:
                    self._write(f"{plain}\n")
                yield Report(description, share)
            else:
                self._write(_ESCAPE_CODE.sub("", text) + "\n")
                yield Line(self.streams[pipe], text)

    def close(self, code: int) -> Ended:
        seconds = round(time.monotonic() - self._started)
        if code < 0:
            self._write(f"Killed by signal {-code} ({signal.strsignal(-code)}).\n")
            code = 128 - code
        self._write(f"# Ended (code {code}) at {time.ctime()}, elapsed time {seconds} seconds\n")
        self._file.close()
        return Ended(code)

    def _write(self, text: str) -> None:
        data = text.encode(errors="surrogateescape")
        with naming_full_disk(self.log):
            while data:
                data = data[self._file.write(data) :]


class Children:
    """A context that runs programs side by side, and leaves none behind."""

    def __init__(self) -> None:
        self.running: list[Child] = []
        self.stopped_by = 0
        self._selector = selectors.DefaultSelector()

    def __enter__(self) -> Self:
        on_stop(self._stop)
        signal.signal(signal.SIGALRM, self._insist)
        return self

    def __exit__(self, *_: object) -> None:
        signal.alarm(0)
        for child in self.running:
            child.process.kill()
            with suppress(OSError):  # a full disk, which is being reported
                child.close(child.process.wait())

    def die_if_stopped(self) -> None:
        die_of(self.stopped_by)

    def start(self, command: list[str], log: Path, environment: Mapping[str, str]) -> None:
        child = Child(command, log, environment)
        self.running.append(child)
        for pipe in child.streams:
            self._selector.register(pipe, selectors.EVENT_READ, child)

    def events(self) -> Iterator[tuple[Child, Line | Report | Ended]]:
        """Yield what happens until no program runs. More may be started meanwhile."""
        while self.running:
            # Those that had ended before the wait have nothing more to say, if it finds nothing.
            ended = [child for child in self.running if child.process.poll() is not None]
            ready = self._selector.select(0 if ended else 0.5)
            for key, _ in ready:
                data = os.read(key.fd, 1 << 16)
                yield from ((key.data, event) for event in key.data.receive(key.fd, data))
                if not data:
                    self._drop(key.data, key.fd)
            for child in list(self.running):
                if not child.streams or (child in ended and all(key.data is not child for key, _ in ready)):
                    for pipe in list(child.streams):  # held open by a program that it left running
                        self._drop(child, pipe)
                    self.running.remove(child)
                    yield child, child.close(child.process.wait())

    def _drop(self, child: Child, pipe: int) -> None:
        self._selector.unregister(pipe)
        os.close(pipe)
        del child.streams[pipe]

    def _stop(self, number: int, _: FrameType | None) -> None:
        # Ctrl-C has reached the programs too, and a second signal would cut their tidying short.
        if number != signal.SIGINT or self.stopped_by:
            for child in self.running:
                child.process.terminate()
        self.stopped_by = number
        signal.alarm(_SECONDS_TO_END)

    def _insist(self, *_: object) -> None:
        for child in self.running:
            child.process.kill()
