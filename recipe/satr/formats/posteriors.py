"""Posteriors in any of the forms that networks' users keep them in: ark, scp and .npy."""

import gzip
import logging
import re
import tokenize
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from satr.base.errors import SatrError
from satr.base.files import atomic_path, is_file
from satr.formats.matrices import Bytes, Frames, Stored, list_archive, map_file, matrix_at
from satr.formats.tables import locate_image, read_records
from satr.script.normalise import normalise

logger = logging.getLogger(__name__)

_SPECIFIER = re.compile(r"(?:(ark|scp)(?:,\w+)*:)?(.*)", re.DOTALL)


@dataclass(frozen=True, slots=True)
class Posteriors:
    """Those of one line, still in their file."""

    key: str
    file: Path
    stored: Stored

    def read(self, labels: int) -> Frames:
        """Log posteriors, whether they were stored as such, as probabilities, or as logits."""
        scores, place = self.stored(), f'{self.file}: line "{self.key}"'
        if not len(scores):
            return np.zeros((0, labels), np.float32)
        if scores.shape[1] != labels:
            cause = f"has {scores.shape[1]} columns, and there are {labels} labels."
            raise SatrError(place, cause, "Give a row for each frame, and list every label, the blank too.")
        best = scores.max(1, keepdims=True)
        if not np.isfinite(best).all():
            raise SatrError(place, "has a score that is NaN or infinite.", "Compute the posteriors again.")
        if scores.min() >= 0 and best.max() <= 1.01:
            return floored_log(scores)
        totals = best + np.log(np.exp(scores - best).sum(1, keepdims=True))
        return np.ascontiguousarray(scores if abs(totals).max() < 1e-3 else scores - totals)


def floored_log(probabilities: Frames) -> Frames:
    """A zero that came of rounding must not bar every path."""
    return np.ascontiguousarray(np.log(np.maximum(probabilities, 1e-30)), np.float32)


def list_posteriors(sources: Iterable[str | Path]) -> list[Posteriors]:
    """A source is an ark, an scp, a .npy file, or a folder of those. Kaldi's "ark:" may precede it."""
    lines: dict[str, Posteriors] = {}
    for source in sources:
        for line in _list(*_SPECIFIER.findall(str(source))[0]):
            if first := lines.get(line.key):
                logger.warning(f'{line.file}: its line "{line.key}" replaces the one in {first.file}.')
            lines[line.key] = line
    return list(lines.values())


def write_arrays(folder: Path, matrices: Iterable[tuple[str, Frames]]) -> None:
    for key, frames in matrices:
        name = re.sub(r"^\.", "%2E", key.replace("/", "%2F"))  # so that it is in the folder, and not hidden
        with atomic_path(folder / f"{name}.npy") as temporary, temporary.open("wb") as file:
            np.save(file, frames)


def _list(kind: str, name: str) -> Iterator[Posteriors]:
    path = _no_command(name, name)
    if path.is_dir() or path.suffix == ".npy":
        files = sorted(path.glob("[!.]*.npy")) if path.is_dir() else [path]
        if not files:
            raise SatrError(path, "holds no .npy files.", "Name the archives in it.")
        for file in files:
            key = "_".join(normalise(file.stem.replace("%2F", "/").replace("%2E", ".")).split())
            yield Posteriors(key, file, partial(_read_array, file))
    elif kind == "scp" or (not kind and ".scp" in path.suffixes[-2:] and path.suffix != ".ark"):
        yield from _list_index(path)
    else:
        yield from (
            Posteriors(normalise(key), path, stored) for key, stored in list_archive(path, _open(path))
        )


def _list_index(scp: Path) -> Iterator[Posteriors]:
    opened = lru_cache(8)(_open)

    def read(file: Path, offset: int) -> Frames:
        return _read_array(file) if file.suffix == ".npy" else matrix_at(file, opened(file), offset)[0]()

    for number, key, entry in read_records(scp):
        _no_command(entry, f"{scp}:{number}")
        name, offset = re.findall(r"(.*?)(?::(\d{1,18}))?$", entry)[0]
        if not is_file(file := locate_image(name, scp.parent)):
            raise SatrError(f"{scp}:{number}", f'"{name}" is not a file.', "Each line is: key file[:offset].")
        yield Posteriors(key, file, partial(read, file, int(offset or 0)))


def _no_command(name: str, place: str) -> Path:
    if name.rstrip().endswith("|") or name.startswith("|"):
        raise SatrError(place, "is a command, and satr runs none.", "Save its output, and name that file.")
    return Path(name)


def _open(path: Path) -> Bytes:
    data = map_file(path)
    try:
        return gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise SatrError(path, "is cut short or damaged.", "Copy or make it again.") from None


def _read_array(path: Path) -> Frames:
    way_out = "Save an array of floats, of the shape [frames, labels], with numpy.save."
    try:
        array = np.asarray(np.lib.format.open_memmap(path, "r"))  # which cannot unpickle
    except (ValueError, OverflowError, SyntaxError, tokenize.TokenError):
        raise SatrError(path, "is cut short, or is no plain array.", way_out) from None
    if array.ndim == 3 and 1 in array.shape[:2]:  # a batch of one
        array = array.reshape(-1, array.shape[2])
    if array.ndim != 2 or array.dtype.kind != "f":
        raise SatrError(path, f"has the shape {list(array.shape)} and the type {array.dtype}.", way_out)
    return np.array(array, np.float32)
