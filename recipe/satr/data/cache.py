"""Prepared lines in one mapped file, so that training neither decodes images nor holds them in memory."""

import hashlib
import logging
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np

from satr.base.errors import SatrError
from satr.base.files import atomic_directory, read_record, write_record
from satr.base.parallel import parallel_map
from satr.base.progress import track
from satr.data.cuts import warn_if_too_small
from satr.data.datadir import Utterance, read_data_dir
from satr.formats.tables import transcript_fault
from satr.image.opening import Pixels
from satr.image.preparation import Preparation

logger = logging.getLogger(__name__)

_VERSION = 1
_INDEX, _PIXELS = "lines.json", "pixels.bin"
_WAY_OUT = "Stage 1 makes the cache."


class LineCache:
    """A line whose image is blank or cannot be read has the width 0."""

    def __init__(self, path: Path) -> None:
        self.path = path
        fields = read_record(path / _INDEX, _VERSION, _WAY_OUT)
        try:
            self.preparation = Preparation(**fields["preparation"])
            self.keys: list[str] = fields["keys"]
            self.texts: list[str] = fields["texts"]
            self.widths = np.array(fields["widths"], np.int64)
            if not len(self.keys) == len(self.texts) == len(self.widths) > 0:
                raise ValueError
        except (KeyError, TypeError, ValueError) as error:
            raise SatrError(path / _INDEX, "is damaged.", _WAY_OUT) from error
        # Of the pixels and the texts. The format lets it be absent.
        self.digest: str = fields.get("digest") or hashlib.sha256(repr(fields).encode()).hexdigest()
        self._ends = self.widths.cumsum() * self.preparation.height
        if (path / _PIXELS).stat().st_size != self._ends[-1]:
            raise SatrError(path / _PIXELS, "is cut short or damaged.", _WAY_OUT)
        self._pixels = np.asarray(np.memmap(path / _PIXELS, mode="r"))

    def require_preparation(self, wanted: Preparation) -> None:
        if self.preparation != wanted:
            cause = f"holds lines made with {self.preparation}, and the network wants {wanted}."
            raise SatrError(self.path, cause, "Run stage 1 again, with this network.")

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, line: int) -> Pixels:
        height, width, end = self.preparation.height, self.widths[line], self._ends[line]
        return self._pixels[end - height * width : end].reshape(height, width)


def write_cache(data_dir: Path, preparation: Preparation, path: Path, jobs: int = 1) -> None:
    lines, widths, digest = read_data_dir(data_dir), [], hashlib.sha256()
    if lines:
        warn_if_too_small(lines[0].image, preparation.height)
    with atomic_directory(path, _INDEX) as fresh, (fresh / _PIXELS).open("wb") as file:
        prepared = parallel_map(partial(prepare_line, preparation), lines, jobs)
        for line, (image, fault) in zip(lines, track(prepared, "Preparing images", len(lines)), strict=True):
            if fault:
                logger.warning(f'line "{line.key}" is left out: {fault}')
            file.write(image.tobytes())
            digest.update(image.tobytes() + f"{line.text}\n".encode())
            widths.append(image.shape[1])
        if not any(widths):
            raise SatrError(
                data_dir, "has no line that can be used.", f"Run utils/validate_data_dir.sh {data_dir}."
            )
        index = {
            "keys": [line.key for line in lines],
            "texts": [line.text for line in lines],
            "widths": widths,
            "digest": digest.hexdigest(),
        }
        write_record(fresh / _INDEX, _VERSION, {"preparation": asdict(preparation), **index})
    logger.info(f"{data_dir}: prepared {np.count_nonzero(widths):,} of {len(lines):,} lines.")


def prepare_line(preparation: Preparation, line: Utterance) -> tuple[Pixels, str]:
    """A training line's image, or why it cannot be used."""
    nothing = np.zeros((preparation.height, 0), np.uint8)
    if fault := transcript_fault(line.text):
        return nothing, f"it {fault}."
    try:
        image = preparation.read(line.image)
    except SatrError as error:
        return nothing, f"{error.place}: {error.cause}"
    return image, "" if image.size else f"{line.image}: is blank."
