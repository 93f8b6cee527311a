"""The files of a bundle: storing them, checking them, and unpacking those that are compressed."""

import hashlib
import logging
import lzma
import os
import shutil
import threading
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

from satr.base.errors import SatrError
from satr.base.files import atomic_path, is_file
from satr.base.parallel import parallel_map, usable_cores

logger = logging.getLogger(__name__)

XZ = ".xz"
WAY_OUT = "Copy the whole bundle again, or make it again with satr pack."

_BLOCK = 1 << 22  # large, since after each one a thread waits for the interpreter's lock
# A graph's states and arcs are records of four-byte numbers, which pack better when xz is told so.
_FILTERS = [{"id": lzma.FILTER_LZMA2, "preset": 6, "lc": 0, "lp": 4, "pb": 4}]

_unpacking = threading.Lock()  # the threads of a process would write under the same temporary names


class Checksum(NamedTuple):
    size: int
    crc32: int

    @classmethod
    def of(cls, path: Path) -> "Checksum":
        size = crc32 = 0
        with path.open("rb", buffering=0) as file:
            block = memoryview(bytearray(min(os.fstat(file.fileno()).st_size + 1, _BLOCK)))
            while count := file.readinto(block):
                size, crc32 = size + count, zlib.crc32(block[:count], crc32)
        return cls(size, crc32)


def store(source: Path, bundle: Path, name: str, compress: bool) -> dict[str, Checksum]:
    """Copy the file into the bundle. If it is compressed, both of its forms have a checksum."""
    (bundle / name).parent.mkdir(exist_ok=True)
    if not compress:
        shutil.copyfile(source, bundle / name)
        return {name: Checksum.of(source)}
    with source.open("rb") as file, lzma.open(bundle / (name + XZ), "wb", filters=_FILTERS) as packed:
        shutil.copyfileobj(file, packed, _BLOCK)
    return {name: Checksum.of(source), name + XZ: Checksum.of(bundle / (name + XZ))}


def checked(bundle: Path, files: Mapping[str, Checksum]) -> Path:
    """The folder in which these files of the bundle lie whole: its own, or a copy in the user's cache."""
    for name, checksum in files.items():
        if name + XZ not in files:
            _require_whole(bundle / name, checksum)
    if not any(name.endswith(XZ) for name in files):
        return bundle
    try:
        return _unpacked(bundle, files, _in_cache(files))
    except (OSError, RuntimeError) as error:  # as on a cluster whose home directories are read-only
        import tempfile
        from multiprocessing.util import Finalize  # a forked process would not heed atexit

        logger.warning(f"{bundle}: is unpacked for this run only ({error}). Set XDG_CACHE_HOME to keep it.")
        Finalize(None, shutil.rmtree, (scratch := tempfile.mkdtemp(prefix="satr-"), True), exitpriority=0)
        return _unpacked(bundle, files, Path(scratch))


def is_unpacked(files: Mapping[str, Checksum]) -> bool:
    """Whether the cache has those that are compressed. They are not checked."""
    try:
        return all(is_file(_in_cache(files) / name) for name in files if name + XZ in files)
    except RuntimeError:  # there is no home directory
        return False


def _in_cache(files: Mapping[str, Checksum]) -> Path:
    key = hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()[:16]
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "satr", key)


def _unpacked(bundle: Path, files: Mapping[str, Checksum], folder: Path) -> Path:
    def unpack(name: str) -> None:
        checksum, is_compressed = files[name], name + XZ in files
        with suppress(FileNotFoundError):
            if Checksum.of(folder / name) == checksum:
                return
        source = bundle / (name + XZ if is_compressed else name)
        with atomic_path(folder / name) as temporary:
            size = crc32 = 0
            with suppress(lzma.LZMAError), source.open("rb") as stream, temporary.open("wb") as file:
                for block in _blocks(stream, is_compressed):
                    size, crc32 = size + file.write(block), zlib.crc32(block, crc32)
                    if size > checksum.size:
                        break
            if (size, crc32) != checksum:
                raise _damaged(source)

    # The graph and the language model, side by side.
    names = [name for name in files if not name.endswith(XZ)]
    with _unpacking:
        list(parallel_map(unpack, names, min(usable_cores(), 2), threads=True))
    return folder


def _blocks(stream: BinaryIO, is_compressed: bool) -> Iterator[bytes]:
    """lzma.open would take the interpreter's lock for every 8 KB."""
    if not is_compressed:
        yield from iter(partial(stream.read, _BLOCK), b"")
        return
    xz = lzma.LZMADecompressor()
    while not xz.eof:
        if (is_hungry := xz.needs_input) and not (packed := stream.read(_BLOCK)):
            return
        yield xz.decompress(packed if is_hungry else b"", _BLOCK)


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
