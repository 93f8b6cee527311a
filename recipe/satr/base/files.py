"""Writing under a temporary name, so that nobody meets half a file; and versioned JSON."""

import bz2
import gzip
import json
import lzma
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

from satr.base.disk import (
    MOST_FILES_SYNCED,
    clear,
    clear_if_abandoned,
    is_temporary,
    naming_full_disk,
    sync,
    temporaries,
    temporary_name,
)
from satr.base.errors import SatrError

# Looked for once in a folder, or writing many files there would take quadratic time.
_earlier_temporaries = lru_cache(maxsize=256)(temporaries)


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a name to write to, which becomes `path` when the block succeeds."""
    if path.exists() and (not path.is_file() or str(path.parent) in ("/dev", "/dev/fd")):
        yield path  # a pipe or a device, such as /dev/stdout, which a rename would destroy
        return
    with _temporary(path) as temporary:
        yield temporary
        # A temporary directory is synced as a whole, if it is kept.
        is_final = not any(map(is_temporary, path.parents))
        sync([temporary] if is_final else [])
        temporary.replace(path)
        sync([path.parent] if is_final else [])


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
    with scratch_directory(path) as fresh:
        yield fresh
        if (path / "log").is_dir() and (fresh / "log").is_dir():
            shutil.copytree(fresh / "log", path / "log", dirs_exist_ok=True)
            shutil.rmtree(fresh / "log")
        sync([fresh, *islice(fresh.rglob("*"), MOST_FILES_SYNCED)])
        old = temporary_name(path, "old")
        try:
            if path.exists():
                path.rename(old)
            fresh.rename(path)
            sync([path.parent])
        finally:
            clear(old)


@contextmanager
def scratch_directory(path: Path) -> Iterator[Path]:
    """Yield an empty directory beside `path`, until the block ends. A rerun clears what a kill leaves."""
    with _temporary(path) as temporary:
        temporary.mkdir()
        yield temporary


@contextmanager
def _temporary(path: Path) -> Iterator[Path]:
    temporary = temporary_name(path)
    with naming_full_disk(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        for earlier in _earlier_temporaries(path.parent).get(path.name, []):
            clear_if_abandoned(earlier)
        clear(temporary)  # that of a dead process with our number
    try:
        with naming_full_disk(path):
            yield temporary
    finally:
        clear(temporary)


def _holds_anything(path: Path) -> bool:
    return not path.is_dir() or any(entry.name != "log" for entry in path.iterdir())


def write_lines(path: Path, lines: Iterable[str]) -> None:
    """Write UTF-8 lines, compressed if the name ends in .gz, .bz2 or .xz."""
    encoded = (f"{line}\n".encode() for line in lines)
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        if path.suffix == ".gz":
            # No name and no time in the header, so that equal content gives equal bytes.
            with gzip.GzipFile("", "wb", compresslevel=3, fileobj=file, mtime=0) as packed:
                packed.writelines(encoded)
        elif path.suffix in (".bz2", ".xz"):
            with (bz2.BZ2File if path.suffix == ".bz2" else lzma.LZMAFile)(file, "wb") as stream:
                stream.writelines(encoded)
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
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise SatrError(path, f"is damaged ({error}).", way_out) from error
    require_version(path, found, version)
    return fields


def require_version(path: Path, found: object, version: int) -> None:
    if found != version:
        raise SatrError(path, f"has format version {found}, and this satr reads {version}.", "Upgrade satr.")


def is_file(path: Path) -> bool:
    """False, too, for a name that no file could have."""
    try:
        return path.is_file()
    except OSError:
        return False
