"""Writing under a temporary name, so that nobody meets half a file; and versioned JSON."""

import glob
import gzip
import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from satr.errors import SatrError


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a name to write to, which becomes `path` when the block succeeds."""
    if path.exists() and (not path.is_file() or str(path.parent) in ("/dev", "/dev/fd")):
        yield path  # a pipe or a device, such as /dev/stdout, which a rename would destroy
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def atomic_directory(path: Path, marker: str) -> Iterator[Path]:
    """Yield an empty directory, which replaces `path` when the block succeeds.

    Only an earlier result, known by its file `marker`, is replaced: a mistyped path costs nothing.
    Its `log` folder is kept.
    """
    path = path.resolve()
    if path.exists() and not (path / marker).exists() and _holds_anything(path):
        raise SatrError(
            path, f"exists, and is not ours to replace: it has no {marker}.", "Name a new directory."
        )
    fresh, old = (path.with_name(f".{path.name}.{os.getpid()}.{kind}") for kind in ("tmp", "old"))
    for abandoned in path.parent.glob(f".{glob.escape(path.name)}.[0-9]*.tmp"):  # by a run that was killed
        shutil.rmtree(abandoned, ignore_errors=True)
    fresh.mkdir(parents=True)
    try:
        yield fresh
        if (path / "log").is_dir():
            if (fresh / "log").is_dir():
                shutil.copytree(fresh / "log", path / "log", dirs_exist_ok=True)
                shutil.rmtree(fresh / "log")
            (path / "log").rename(fresh / "log")
        if path.exists():
            path.rename(old)
        fresh.rename(path)
        shutil.rmtree(old, ignore_errors=True)
    finally:
        shutil.rmtree(fresh, ignore_errors=True)


def _holds_anything(path: Path) -> bool:
    return not path.is_dir() or any(entry.name != "log" for entry in path.iterdir())


def write_lines(path: Path, lines: Iterable[str]) -> None:
    """Write UTF-8 lines, gzipped if the name ends in .gz."""
    encoded = (f"{line}\n".encode() for line in lines)
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        if path.suffix == ".gz":
            # No name and no time in the header, so that equal content gives equal bytes.
            with gzip.GzipFile("", "wb", compresslevel=3, fileobj=file, mtime=0) as packed:
                packed.writelines(encoded)
        else:
            file.writelines(encoded)


def write_record(path: Path, version: int, fields: Mapping[str, Any]) -> None:
    """Write a JSON object that names its format version."""
    write_lines(path, [json.dumps({"format_version": version, **fields}, ensure_ascii=False, indent=2)])


def read_record(path: Path, version: int, way_out: str) -> dict[str, Any]:
    """Read what `write_record` wrote. `way_out` says how the file is made."""
    try:
        fields: dict[str, Any] = json.loads(path.read_bytes())
        found = fields.pop("format_version")
    except OSError as error:
        raise SatrError(path, f"cannot be read: {error.strerror}.", way_out) from error
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise SatrError(path, f"is damaged ({error}).", way_out) from error
    require_version(path, found, version)
    return fields


def require_version(path: Path, found: object, version: int) -> None:
    if found != version:
        raise SatrError(path, f"has format version {found}, and this satr reads {version}.", "Upgrade satr.")
