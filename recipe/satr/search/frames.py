"""Frame scores, a row for each frame and a column for each label, and Kaldi's binary archives of them."""

import struct
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from satr.errors import SatrError
from satr.files import atomic_path

Frames = NDArray[np.float32]

# After the key: binary mode, a float matrix, and its rows and columns, each after its size in bytes.
_HEADER = struct.Struct("<6sBiBi")
_FLOAT_MATRIX = b" \0BFM "
_LONGEST_KEY = 1024


def write_archive(path: Path, matrices: Iterable[tuple[str, Frames]]) -> None:
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        for key, frames in matrices:
            file.write(key.encode() + _HEADER.pack(_FLOAT_MATRIX, 4, frames.shape[0], 4, frames.shape[1]))
            file.write(frames.astype("<f4").tobytes())


def read_archive(path: Path) -> Iterator[tuple[str, Frames]]:
    """The matrices are mapped, so those that go unused cost nothing."""
    data = np.memmap(path, mode="r") if path.stat().st_size else np.zeros(0, np.uint8)
    offset = 0
    while offset < len(data):
        try:
            key = data[offset : offset + _LONGEST_KEY].tobytes().partition(b" ")[0]
            kind, _, rows, _, columns = _HEADER.unpack_from(data.data, offset + len(key))
            if kind != _FLOAT_MATRIX or rows < 0 or columns < 0:
                raise ValueError
            start = offset + len(key) + _HEADER.size
            name, frames = (
                key.decode(),
                np.frombuffer(data, "<f4", rows * columns, start).reshape(rows, columns),
            )
        except (ValueError, struct.error):
            cause = f"is cut short, or holds no float matrix at byte {offset}."
            raise SatrError(path, cause, "Compute the posteriors again.") from None
        yield name, frames
        offset = start + frames.nbytes
