"""Whether a step's result is fresh, by a stamp beside it that records what it was made from."""

import glob
import hashlib
import json
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from satr.base.disk import sync
from satr.base.errors import SatrError
from satr.base.files import read_record, write_lines

_VERSION = 1
# Past these, reading everything would cost more than it saves, and size and time stand for content.
_MOST_BYTES_HASHED = 1 << 28
_MOST_FILES_HASHED = 2000

Causes = dict[str, Any]


def begin(script: str, settings: list[str], result: Path, inputs: list[Path]) -> Causes | None:
    """None if `result` is fresh. Otherwise remove its stamp, and return what `finish` is to record.

    Each setting is `name=value`.
    """
    for path in inputs:
        if not path.exists():
            way_out = "Check the path, or run the earlier stage that makes it."
            raise SatrError(path, f"does not exist, and {script} needs it.", way_out)
    paths = [path.resolve() for path in (result, *inputs)]
    values: dict[str, list[str]] = {}
    for name, _, value in (setting.partition("=") for setting in settings):
        values.setdefault(name, []).append(_portable(value, paths))
    causes = {"settings": values, "inputs": [_fingerprint(path, paths[0]) for path in paths[1:]]}

    stamp = _stamp_path(script, result)
    if stamp.exists():
        reason = _why_stale(stamp, causes, result, inputs)
        if not reason:
            print(f"{script}: {result} is up to date.", file=sys.stderr)
            return None
        print(f"{script}: making {result} again, since {reason}.", file=sys.stderr)
        stamp.unlink()
        sync([stamp.parent])
    # Another script may have made it last.
    for other in stamp.parent.glob(f".{glob.escape(result.resolve().name)}.*.sh.stamp"):
        if other == _stamp_path(f"{other.name.split('.')[-3]}.sh", result):
            other.unlink()
    return causes


def finish(script: str, result: Path, causes: Causes) -> None:
    if not result.exists():
        raise SatrError(result, f"was not made by {script}.")
    sizes = {str(file.relative_to(result)): file.stat().st_size for file in _own_files(result)}
    sync([result, *(result / name for name in sizes)])
    fields = {"format_version": _VERSION, "script": script, **causes, "files": sizes}
    # Escaped to ASCII, since a path need not be UTF-8.
    write_lines(_stamp_path(script, result), [json.dumps(fields, indent=2)])


def _stamp_path(script: str, result: Path) -> Path:
    result = result.resolve()
    return result.with_name(f".{result.name}.{script}.stamp")


def _why_stale(stamp: Path, causes: Causes, result: Path, inputs: list[Path]) -> str:
    try:
        old = read_record(stamp, _VERSION, "")
        settings, fingerprints, sizes = old["settings"], old["inputs"], old["files"]
    except (SatrError, KeyError):
        return "its stamp cannot be read"
    if not result.exists():
        return "it is missing"
    for name in {**settings, **causes["settings"]}:
        if settings.get(name) != causes["settings"].get(name):
            return f"{name} changed"
    if len(fingerprints) != len(inputs):
        return "its inputs changed"
    for path, then, now in zip(inputs, fingerprints, causes["inputs"], strict=True):
        if then != now:
            return f"{path} changed"
    for name, size in sizes.items():
        if not (result / name).is_file():
            return f"{result / name} is missing"
        if _is_cut_short(result / name, size):
            return f"{result / name} is cut short"
    return ""


def _is_cut_short(file: Path, size: int) -> bool:
    """Text that ends with a whole line was edited, as users do with data directories, and is kept."""
    now = file.stat().st_size
    if now >= size:
        return False
    with file.open("rb") as stream:
        stream.seek(max(now - 4096, 0))
        tail = stream.read()
    return b"\0" in tail or not tail.endswith(b"\n")


def _portable(value: str, paths: list[Path]) -> str:
    """Name the result, an input or a folder of theirs by its role, so that moving them costs nothing."""
    place = Path(os.path.realpath(value))
    for index, path in enumerate(paths):
        if value and path.is_relative_to(place):
            return f"<path {index}, {len(path.parts) - len(place.parts)} up>"
    return value


def _fingerprint(path: Path, result: Path) -> str:
    files = list(_own_files(path))
    if path in result.parents:
        files = [file for file in files if not file.is_relative_to(result)]
    stats = [file.stat() for file in files]
    by_content = len(files) <= _MOST_FILES_HASHED and sum(s.st_size for s in stats) <= _MOST_BYTES_HASHED
    digest = hashlib.sha256()
    for file, stat in zip(files, stats, strict=True):
        digest.update(os.fsencode(f"{file.relative_to(path)}\0{stat.st_size}\0"))
        if by_content:
            with file.open("rb") as stream:
                digest.update(hashlib.file_digest(stream, "sha256").digest())
        else:
            digest.update(f"{stat.st_mtime_ns}\0".encode())
        if file.name == "images.scp":
            digest.update(repr(list(_image_sizes(file))).encode())
    return digest.hexdigest()


def _image_sizes(table: Path) -> Iterator[int]:
    """A mended or rescanned image has another size. Times would not do: stage 0 cuts all lines anew."""
    for row in table.read_text("utf-8", errors="replace").splitlines():
        entry = "".join(row.split(maxsplit=1)[1:]).strip()
        for image in table.parent / entry, Path(entry):
            with suppress(OSError, ValueError):
                yield image.stat().st_size if image.is_file() else -1


def _own_files(path: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    """The files at `path`, less logs, dotfiles, and the folders that later steps made among them."""
    if not path.is_dir():
        yield path
        return
    real = path.resolve()
    if real in above:  # a loop of links
        return
    with os.scandir(path) as scan:
        entries = sorted(scan, key=lambda entry: entry.name)
    stamps = [entry.name for entry in entries if entry.name.endswith(".stamp")]
    visible = [entry for entry in entries if not entry.name.startswith(".")]
    files = [Path(entry) for entry in visible if entry.is_file()]
    yield from files
    logs = ("log", "q") if (path / "log").is_dir() else ()  # Kaldi's launchers put theirs in q
    for folder in (Path(entry) for entry in visible if entry.is_dir() and entry.name not in logs):
        # A folder with no files of its own, such as data/, stands for the results in it.
        if not (files and _is_a_step_directory(folder, stamps)):
            yield from _own_files(folder, (*above, real))


def _is_a_step_directory(folder: Path, stamps_beside: list[str]) -> bool:
    return (
        any(stamp.startswith(f".{folder.name}.") for stamp in stamps_beside)
        or (folder / "log").is_dir()
        or any(folder.glob(".*.stamp"))
    )
