"""One run at a time in a work directory.

A small process, the keeper, holds a lock on the file .lock there, so the kernel frees it whatever is killed.
When the run's script ends, the keeper ends all that the script started, known by a token in its environment,
and clears their temporary files. If the keeper was killed too, the next run does that.
"""

import fcntl
import json
import os
import select
import shlex
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

from satr.base.disk import clear_if_abandoned, naming_full_disk, process_start
from satr.base.errors import SatrError
from satr.runner.orphans import end_processes, new_token, own_tokens

_LOCK = ".lock"
_SECONDS_FOR_KEEPER = 30

Owner = dict[str, str]


def lock(directory: Path, pid: int, command: list[str]) -> str:
    """Lock `directory` while the process `pid` lives. Returns the value that it is to give SATR_RUNS."""
    runs, path = own_tokens(), directory.absolute() / _LOCK
    if _owner(path).get("token") in runs:
        return " ".join(runs)
    made = [folder for folder in path.parents if not folder.exists()]
    with naming_full_disk(path):
        descriptor = _acquire(path)
        _tidy(path.parent, _owner(path).get("token"))
        owner = {
            "token": new_token(),
            "host": os.uname().nodename,
            "boot": _boot(),
            "pid": str(pid),
            "start": process_start(pid),
            "since": time.ctime(),
            "command": shlex.join(command),
        }
        os.ftruncate(descriptor, 0)
        path.write_text(json.dumps(owner))
    if not os.fork():
        try:
            os.setsid()  # to outlive a kill of the run's process group
            os.close(sys.stdout.fileno())  # which the script is reading to its end
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            _wait_for(owner)
            _tidy(path.parent, owner["token"])
            if _is_at(descriptor, path):
                path.unlink()
            for folder in made:  # a run that made nothing leaves nothing
                folder.rmdir()
        finally:
            os._exit(0)
    return " ".join([*runs, owner["token"]])


def _acquire(path: Path) -> int:
    deadline = time.monotonic() + _SECONDS_FOR_KEEPER
    while True:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor, is_free = os.open(path, os.O_RDWR | os.O_CREAT, 0o666), True
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            is_free = False
        except OSError:
            print(
                f"warning: {path.parent} has no locks, so a run on another machine is not seen.",
                file=sys.stderr,
            )
        owner = _owner(path)
        is_far = bool(owner) and owner.get("boot") != _boot()
        if _lives(owner) or (not is_free and (is_far or time.monotonic() > deadline)):
            cause = "is in use by another run"
            with suppress(KeyError):
                cause += ": process {pid} on {host}, since {since}:\n  {command}".format_map(owner)
            raise SatrError(path.parent, cause, "Wait for it, end it, or name another --work-dir.")
        if is_free and _is_at(descriptor, path):
            return descriptor
        os.close(descriptor)
        time.sleep(0.05)  # a keeper is tidying, or a run is just starting


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _owner(path: Path) -> Owner:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _boot() -> str:
    """Within this, a process's number means one thing: the kernel since its boot, and the container."""
    kernel = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return f"{kernel} {Path('/proc/self/ns/pid').readlink()}"


def _lives(owner: Owner) -> bool:
    return owner.get("boot") == _boot() and process_start(int(owner["pid"])) == owner["start"] != ""


def _wait_for(owner: Owner) -> None:
    with suppress(OSError, AttributeError):  # before Linux 5.3
        if (process := os.pidfd_open(int(owner["pid"]))) >= 0 and _lives(owner):
            select.select([process], [], [])
    while _lives(owner):
        time.sleep(0.2)


def _tidy(directory: Path, token: str | None) -> None:
    if token:
        end_processes(token)
    for folder, folders, files in os.walk(directory):
        if _LOCK in files and folder != str(directory) and _lives(_owner(Path(folder, _LOCK))):
            folders.clear()  # another run's
            continue
        for name in *folders, *files:
            if name.startswith("."):
                clear_if_abandoned(Path(folder, name))
