"""What an unfinished adaptation keeps beside its bundle, so that it can go on after a kill."""

import fcntl
import logging
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from satr.base.errors import SatrError
from satr.base.files import read_record, write_record

logger = logging.getLogger(__name__)

_VERSION = 1
_RECORD, _LOCK = "progress.json", "adapt.lock"


@dataclass
class State:
    """How far training has come."""

    began: float | None = None  # the seconds that were spent before its first step
    rounds: int = 0
    passes: float = 0.0  # over the user's lines
    next_line: int = 0  # of those that have no transcript: where the next round starts to read


class Workspace:
    """Its clock counts the seconds of earlier runs of the same command too."""

    def __init__(self, path: Path, digest: str, seconds: float, started: float) -> None:
        self.path, self.seconds, self.state = path, seconds, State()
        self._digest, self._started = digest, started
        self.model, self.lines, self.language = path / "model", path / "lines.safetensors", path / "language"
        if self._resume():
            logger.info(f"Going on from {path}, with {max(self.left, 0) / 60:.1f} minutes left.")
            return
        for entry in path.iterdir():
            if entry.name != _LOCK:
                shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
        self.save()

    @property
    def spent(self) -> float:
        return time.monotonic() - self._started

    @property
    def left(self) -> float:
        return self.seconds - self.spent

    @property
    def way_out(self) -> str:
        return f"Delete {self.path}, and adaptation starts afresh."

    def save(self) -> None:
        fields = {"digest": self._digest, "spent": self.spent, "state": asdict(self.state)}
        write_record(self.path / _RECORD, _VERSION, fields)

    def _resume(self) -> bool:
        if not (self.path / _RECORD).exists():
            return False
        fields = read_record(self.path / _RECORD, _VERSION, self.way_out)
        if fields.get("digest") != self._digest:
            logger.info(f"{self.path} is from other inputs or options, so adaptation starts afresh.")
            return False
        try:
            self.state, self._started = State(**fields["state"]), self._started - float(fields["spent"])
        except (KeyError, TypeError, ValueError) as error:
            raise SatrError(self.path / _RECORD, f"is damaged ({error}).", self.way_out) from error
        return True


@contextmanager
def open_workspace(output: Path, digest: str, seconds: float, started: float) -> Iterator[Workspace]:
    """It is removed when the block succeeds, or fails before anything was learnt."""
    path = unfinished(output)
    if path.exists() and not (path / _LOCK).exists() and (path.is_file() or any(path.iterdir())):
        raise SatrError(path, "exists, and is not that of an adaptation.", "Name another bundle.")
    path.mkdir(parents=True, exist_ok=True)
    with (path / _LOCK).open("w") as lock:
        with suppress(OSError):  # some network file systems have no locks
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise SatrError(output, "is being made by another run.", "Wait for it to end.") from None
        workspace = Workspace(path, digest, seconds, started)
        try:
            yield workspace
        except SatrError:
            if not workspace.state.passes:
                shutil.rmtree(path, ignore_errors=True)
            raise
        shutil.rmtree(path, ignore_errors=True)


def unfinished(output: Path) -> Path:
    return Path(f"{os.path.realpath(output)}.unfinished")
