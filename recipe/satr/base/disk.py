"""What a kill, a power cut or a full disk asks of writing: temporary names, syncing, and plain errors."""

import errno
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_TEMPORARY = re.compile(r"\.(?P<name>.+)\.satr-(?P<pid>\d{1,7})\.(?P<kind>tmp|old)", re.DOTALL)
_EXITING = 4  # the kernel's PF_EXITING, which a zombie keeps
_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG
_WAY_OUT = ".\nMake room, and give the same command again"
# For more files than this, one sync of their file system is quicker.
MOST_FILES_SYNCED = 100


def temporary_name(path: Path, kind: str = "tmp") -> Path:
    """A hidden name beside `path`: of the kind "tmp" for what is written, or "old" for what it replaces."""
    return path.with_name(f".{path.name}.satr-{os.getpid()}.{kind}")


def is_temporary(path: Path) -> bool:
    return bool(_TEMPORARY.fullmatch(path.name))


def temporaries(folder: Path) -> dict[str, list[Path]]:
    """Those in a folder, by the name that they stand for."""
    found: dict[str, list[Path]] = {}
    with suppress(OSError):
        for entry in folder.glob(".*.satr-*"):
            if match := _TEMPORARY.fullmatch(entry.name):
                found.setdefault(match["name"], []).append(entry)
    return found


def clear_if_abandoned(path: Path) -> None:
    """Clear `path` if it is a temporary whose writer is dead."""
    if (match := _TEMPORARY.fullmatch(path.name)) and not process_start(int(match["pid"])):
        clear(path)


def clear(temporary: Path) -> None:
    """Remove a temporary. An old result whose successor never arrived goes back to its place."""
    match = _TEMPORARY.fullmatch(temporary.name)
    assert match
    path = temporary.with_name(match["name"])
    with suppress(OSError):
        if match["kind"] == "old":
            if not path.exists():
                temporary.rename(path)
                return
            with suppress(OSError):
                (temporary / "log").rename(path / "log")
            # Renamed first, so that half of it is never put back.
            temporary = temporary.rename(temporary.with_suffix(".tmp"))
        if temporary.is_dir():
            shutil.rmtree(temporary, ignore_errors=True)
        else:
            temporary.unlink()


def process_start(pid: int) -> str:
    """When a process began, which tells it from a later one with its number. Empty if it has ended."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
        flags, start = int(fields[6]), fields[19].decode()
    except (OSError, IndexError):
        return ""
    return "" if flags & _EXITING else start


def sync(paths: Iterable[Path]) -> None:
    """Wait until these files and folders are on the disk."""
    paths = list(paths)
    for path in paths[:MOST_FILES_SYNCED]:
        with suppress(FileNotFoundError, PermissionError), naming_full_disk(path):
            descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
            try:
                if len(paths) > MOST_FILES_SYNCED:
                    import ctypes

                    if ctypes.CDLL(None, use_errno=True).syncfs(descriptor):
                        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
                    return
                os.fsync(descriptor)
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # a file system that cannot
                    raise
            finally:
                os.close(descriptor)


@contextmanager
def naming_full_disk(path: Path) -> Iterator[None]:
    """Make a write that fails for lack of room name `path`, since the system's error names nothing."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        number, place = getattr(error, "errno", None), getattr(error, "filename", None)
        if number is None and is_full(path.parent):  # as libraries of images and tensors report it
            number = errno.ENOSPC
        if number not in _NO_ROOM:
            raise
        if not place or ".satr-" in str(place):
            place = str(path)
        raise OSError(number, os.strerror(number) + _WAY_OUT, place) from error


def is_full(folder: Path) -> bool:
    with suppress(OSError):
        usage = shutil.disk_usage(folder)
        return usage.free < 1 << 16 < usage.total  # some file systems give 0 for both
    return False
