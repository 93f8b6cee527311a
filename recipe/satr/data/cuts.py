"""Storing what is cut from pages, at no finer a resolution than the networks can use."""

import logging
import zlib
from pathlib import Path

import numpy as np
from PIL import Image

from satr.base.files import write_lines
from satr.base.textfile import read_lines

log = logging.getLogger(__name__)

# In the folder of cuts: the height of line that they were scaled for. Cuts without it are at full size.
RECORD = "line_height"
LINE_HEIGHT = 48  # that of the default network

# Preparation stretches cramped writing, and cleaning needs strokes that are a few pixels wide.
_HEADROOM = 2
_LEAST_GAIN = 1.25  # scaling by less would blur the cut, and save little


def save_cut(cut: Image.Image, path: Path, line_height: int) -> None:
    """Write it as PNG, scaled for networks that take lines of `line_height`. With 0, at full size."""
    wanted = _HEADROOM * line_height
    if 0 < _LEAST_GAIN * wanted < cut.height and (excess := _inked_rows(cut) / wanted) > _LEAST_GAIN:
        size = max(round(cut.width / excess), 1), round(cut.height / excess)
        cut = cut.resize(size, Image.Resampling.HAMMING)
    # On scans, run lengths alone are both quicker and smaller than a search for matches.
    cut.save(path, compress_level=1, compress_type=zlib.Z_RLE)


def record_line_height(images: Path, line_height: int) -> None:
    if line_height:
        write_lines(images / RECORD, [str(line_height)])


def warn_if_too_small(cut: Path, line_height: int) -> None:
    """`cut` is any line of a set that is being prepared for a network with this height."""
    record = cut.parent.parent / RECORD
    for _, stored in read_lines(record) if record.is_file() else ():
        if stored.isdecimal() and _HEADROOM * int(stored) < line_height:
            log.warning(
                f"{record.parent}: was scaled down for lines {stored} pixels high, and this network takes "
                f"{line_height}. Import the corpus again, with --line-height {line_height}."
            )


def _inked_rows(cut: Image.Image) -> int:
    """The height of the writing, since an outline may have wide margins."""
    darkest = np.asarray(cut.reduce(2)).min(1)
    paper = int(np.searchsorted(np.cumsum(cut.histogram()), cut.width * cut.height / 2))
    return 2 * int(np.count_nonzero(darkest <= (paper + int(darkest.min())) / 2))
