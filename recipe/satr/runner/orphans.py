"""Ending all that a run or a job has started, which is known by a token in its environment."""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path

# The tokens of the job and the runs that a process belongs to.
_RUNS = "SATR_RUNS"
_SECONDS_TO_END = 5


def own_tokens() -> list[str]:
    return os.environ.get(_RUNS, "").split()


def new_token() -> str:
    return os.urandom(12).hex()


def hand_down(token: str) -> None:
    """Give it to the programs that this process starts from now on."""
    os.environ[_RUNS] = " ".join([*own_tokens(), token])


def end_processes(token: str) -> None:
    """Ask first, so that a launcher can cancel its jobs."""
    started, asked = time.monotonic(), False
    while (found := _processes_of(token)) and (waited := time.monotonic() - started) < 2 * _SECONDS_TO_END:
        for pid in found:
            with suppress(OSError):
                if waited > _SECONDS_TO_END:
                    os.kill(pid, signal.SIGKILL)
                elif not asked:  # what starts later, such as scancel, is their tidying
                    os.kill(pid, signal.SIGTERM)
        asked = True
        time.sleep(0.02)


def _processes_of(token: str) -> list[int]:
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if process.stat().st_uid == os.getuid():
                variables = (process / "environ").read_bytes().split(b"\0")
                if any(v.startswith(f"{_RUNS}=".encode()) and token.encode() in v for v in variables):
                    found.append(int(process.name))
    return found
