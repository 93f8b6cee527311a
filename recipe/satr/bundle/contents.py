"""The files of a bundle: storing them, checking them, and unpacking those that are compressed."""

import atexit
import hashlib
import logging
import lzma
import os
import shutil
import tempfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from satr.base.errors import SatrError
from satr.base.files import atomic_path

logger = logging.getLogger(__name__)

WAY_OUT = "Copy the whole bundle again, or make it again with satr pack."

_BLOCK = 1 << 18
# A graph's states and arcs are records of four-byte numbers, which pack better when xz is told so.
_XZ = [{"id": lzma.FILTER_LZMA2, "preset": 6, "lc": 0, "lp": 4, "pb": 4}]


class Checksum(NamedTuple):
    size: int
    crc32: int

    @classmethod
    def of(cls, path: Path) -> "Checksum":
        size = crc32 = 0
        with path.open("rb", buffering=0) as file:
            while block := file.read(_BLOCK):
                size, crc32 = size + len(block), zlib.crc32(block, crc32)
        return cls(size, crc32)


def store(source: Path, target: Path, compress: bool) -> Checksum:
    """Copy the file, as `target` with .xz after its name if it is to be compressed."""
    target.parent.mkdir(exist_ok=True)
    if compress:
        with source.open("rb") as file, lzma.open(_compressed(target), "wb", filters=_XZ) as packed:
            shutil.copyfileobj(file, packed, _BLOCK)
    else:
        shutil.copyfile(source, target)
    return Checksum.of(source)


def checked(bundle: Path, files: Mapping[str, Checksum]) -> Path:
    """The folder in which these files of the bundle lie whole: its own, or a copy in the user's cache."""
    if not any(_compressed(bundle / name).exists() and not (bundle / name).exists() for name in files):
        for name, checksum in files.items():
            _require_whole(bundle / name, checksum)
        return bundle
    key = hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()[:16]
    try:
        return _unpacked(bundle, files, _cache() / key)
    except (OSError, RuntimeError) as error:  # as on a cluster whose home directories are read-only
        logger.warning(f"{bundle}: is unpacked for this run only ({error}). Set XDG_CACHE_HOME to keep it.")
        atexit.register(shutil.rmtree, scratch := tempfile.mkdtemp(prefix="satr-"), ignore_errors=True)
        return _unpacked(bundle, files, Path(scratch))


def _cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "satr")


def _unpacked(bundle: Path, files: Mapping[str, Checksum], folder: Path) -> Path:
    for name, checksum in files.items():
        with suppress(FileNotFoundError):
            if Checksum.of(folder / name) == checksum:
                continue
        is_plain = (bundle / name).exists() or not _compressed(bundle / name).exists()
        with atomic_path(folder / name) as temporary:
            if is_plain:
                _require_whole(bundle / name, checksum)
                shutil.copyfile(bundle / name, temporary)
            else:
                _unpack(_compressed(bundle / name), temporary, checksum)
    return folder


def _unpack(source: Path, target: Path, checksum: Checksum) -> None:
    with suppress(lzma.LZMAError, EOFError), lzma.open(source) as packed, target.open("wb") as file:
        while file.tell() <= checksum.size and (block := packed.read(_BLOCK)):
            file.write(block)
    if Checksum.of(target) != checksum:
        raise _damaged(source)


def _require_whole(path: Path, checksum: Checksum) -> None:
    try:
        if path.stat().st_size != checksum.size or Checksum.of(path) != checksum:
            raise _damaged(path)
    except OSError as error:
        raise SatrError(
            path, f"is part of the bundle, and cannot be read: {error.strerror}.", WAY_OUT
        ) from error


def _damaged(path: Path) -> SatrError:
    return SatrError(path, "is damaged, or is not the file that this bundle was packed with.", WAY_OUT)


def _compressed(path: Path) -> Path:
    return path.with_name(f"{path.name}.xz")
