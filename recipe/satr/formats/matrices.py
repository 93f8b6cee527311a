"""Frame scores, a row for each frame and a column for each label, and Kaldi's archives of them.

kaldiio is only the tests' oracle: its licence is for evaluation, and it unpickles and runs what a file asks.
"""

import mmap
import re
import struct
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from satr.base.errors import SatrError
from satr.base.files import atomic_path, write_lines

Frames = NDArray[np.float32]
# A matrix that is read when it is called, since a job wants only some of those that it passes.
Stored = Callable[[], Frames]
Bytes = bytes | mmap.mmap

_KEY = re.compile(rb"\s*(?:\xef\xbb\xbf)?([^\s\0]{1,1024})[ \t]|\s*\Z")
_KIND = re.compile(rb"\0B(FM|DM|CM|CM2|CM3) |\s*(\[)")
_SHAPE = struct.Struct("<BiBi")  # rows and columns, each after its size in bytes
_COMPRESSED = struct.Struct("<ffii")  # the least value, the range, rows and columns
_TYPES = {b"FM": "<f4", b"DM": "<f8", b"CM2": "<u2", b"CM3": "u1"}
_WAY_OUT = "Compute the posteriors again, as float, double, compressed or text matrices."


def write_archive(path: Path, matrices: Iterable[tuple[str, Frames]], scp: Path | None = None) -> None:
    """`scp` gets Kaldi's index of it."""
    index = []
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        for key, frames in matrices:
            file.write(f"{key} ".encode())
            if scp:
                index.append(f"{key} {path.absolute()}:{file.tell()}")
            file.write(b"\0BFM " + _SHAPE.pack(4, frames.shape[0], 4, frames.shape[1]))
            file.write(frames.astype("<f4").tobytes())
    if scp:
        write_lines(scp, index)


def read_archive(path: Path) -> Iterator[tuple[str, Frames]]:
    """The matrices are mapped, so those that go unused cost nothing."""
    return ((key, stored()) for key, stored in list_archive(path, map_file(path)))


def map_file(path: Path) -> Bytes:
    with path.open("rb") as file:
        if path.is_file() and path.stat().st_size:
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return file.read()  # a pipe


def list_archive(path: Path, data: Bytes) -> Iterator[tuple[str, Stored]]:
    offset = 0
    while (key := _KEY.match(data, offset)) and key[1]:
        stored, offset = matrix_at(path, data, key.end())
        yield key[1].decode(errors="replace"), stored
    if not key:
        raise _no_matrix(path, offset)


def matrix_at(path: Path, data: Bytes, offset: int) -> tuple[Stored, int]:
    """The matrix, and where it ends."""
    if not (kind := _KIND.match(data, offset)):
        raise _no_matrix(path, offset)
    start = kind.end()
    try:
        if kind[2]:
            if (end := data.find(b"]", start)) < 0:
                raise ValueError
            return partial(_from_text, path, data, start, end), end + 1
        if kind[1] in (b"FM", b"DM"):
            _, rows, _, columns = _SHAPE.unpack_from(data, start)
            values = _array(data, start + _SHAPE.size, _TYPES[kind[1]], rows, columns)
            return partial(values.astype, np.float32, copy=False), start + _SHAPE.size + values.nbytes
        least, extent, rows, columns = _COMPRESSED.unpack_from(data, start)
        start += _COMPRESSED.size
        if kind[1] != b"CM":
            codes = _array(data, start, _TYPES[kind[1]], rows, columns)
            return partial(_from_codes, codes, least, extent), start + codes.nbytes
        quartiles = _array(data, start, "<u2", columns, 4)
        codes = _array(data, start := start + quartiles.nbytes, "u1", columns, rows)
        return partial(_from_quartiles, codes, _from_codes(quartiles, least, extent)), start + codes.nbytes
    except (ValueError, struct.error):
        raise _no_matrix(path, offset) from None


def _array(data: Bytes, start: int, kind: str, rows: int, columns: int) -> NDArray[np.number]:
    if rows < 0 or columns < 0:
        raise ValueError
    return np.frombuffer(data, kind, rows * columns, start).reshape(rows, columns)


def _from_text(path: Path, data: Bytes, start: int, end: int) -> Frames:
    rows = [values for row in data[start:end].splitlines() if (values := row.split())]
    try:
        return np.array(rows, np.float32, ndmin=2) if rows else np.zeros((0, 0), np.float32)
    except ValueError:
        raise _no_matrix(path, start) from None


def _from_codes(codes: NDArray[np.number], least: float, extent: float) -> Frames:
    return np.asarray(least + codes * (extent / (256**codes.itemsize - 1)), np.float32)


def _from_quartiles(codes: NDArray[np.number], quartiles: Frames) -> Frames:
    """Each column has its own least value, first and third quartile, and greatest value."""
    columns = [np.interp(c, (0, 64, 192, 255), q) for c, q in zip(codes, quartiles, strict=True)]
    return np.array(columns, np.float32).reshape(codes.shape).T.copy()


def _no_matrix(path: Path, offset: int) -> SatrError:
    return SatrError(path, f"is cut short, or holds no float matrix at byte {offset}.", _WAY_OUT)
