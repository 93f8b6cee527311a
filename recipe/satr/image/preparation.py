"""From a scanned line to what a network sees. Training and recognition both come through here."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from satr.base.errors import SatrError
from satr.image.geometry import Affine, affine
from satr.image.opening import Pixels, open_image

logger = logging.getLogger(__name__)

MAX_ASPECT = 400  # width over height, once prepared; a full line of an A3 page has about 60

_WORKING_PIXELS = 500_000
_LEAST_CONTRAST = 24  # grey levels between ink and paper; less is the grain of a blank page
_STRAY_INK = 0.002  # the share of ink that may fall off the top, and off the bottom
_MOST_STROKES_DOWN = 6  # a column of one line crosses about two


@dataclass(frozen=True)
class Preparation:
    """Lines are cropped, scaled to `height`, and flipped, so that reading runs left to right.

    With a `stroke_pitch`, they are also levelled, and stretched to that many pixels for each upright stroke.
    Cramped and sprawling hands then give a letter about the same number of frames.
    """

    height: int = 48
    stroke_pitch: float = 0.0

    def read(self, path: Path) -> Pixels:
        """Ink from 0 to 255, of shape [height, width]. A blank image has no width."""
        return self.prepare(open_image(path), str(path))[0]

    def prepare(self, grey: Image.Image, place: str) -> tuple[Pixels, Affine]:
        """The same for what `open_image` gives, and the way back from the result's pixels to those."""
        blank = np.zeros((self.height, 0), np.uint8), np.eye(3)
        if (excess := max(int((grey.width * grey.height / _WORKING_PIXELS) ** 0.5), 1)) > 1:
            grey = grey.reduce(excess)
        ink, back = _ink(grey), affine(excess, 0, 0, 0, excess, 0)
        if ink is None:
            return blank
        marks = ink > 100
        if _rises(marks.T) > _MOST_STROKES_DOWN * marks.any(0).sum():
            logger.warning(f"{place}: looks like a whole page. satr reads one line: cut the page into lines.")

        if self.stroke_pitch:
            ink, unlevel = _levelled(ink, marks)
            marks, back = ink > 100, back @ unlevel
        columns, rows = marks.sum(0, np.int32), marks.sum(1, np.int32)
        (left, right), (top, bottom) = _span(columns, 0), _span(rows, _STRAY_INK)
        stretch = self.height / (bottom - top)
        if self.stroke_pitch:
            pitch = _pitch(columns, rows, _rises(marks))
            stretch = min(max(self.stroke_pitch / pitch, 0.6 * stretch), 2.5 * stretch)
        width, margin = max(round((right - left) * stretch), 1), self.height // 6
        if width > MAX_ASPECT * self.height:
            if bottom - top < 4:  # only the rule of an empty line
                return blank
            raise SatrError(
                place, f"is over {MAX_ASPECT} times as wide as high.", "Cut it into shorter lines."
            )
        line = np.zeros((self.height, width + 2 * margin), np.uint8)
        crop = left, top, right, bottom
        scaled = Image.fromarray(ink).resize((width, self.height), Image.Resampling.BICUBIC, crop)
        line[:, margin : margin + width] = np.asarray(scaled)[:, ::-1]
        across, down = (right - left) / width, (bottom - top) / self.height
        return line, back @ affine(-across, 0, right + margin * across, 0, down, top)


def _ink(grey: Image.Image) -> Pixels | None:
    """Paper becomes 0 and the darker ink 255, whatever the pen and the scanner. None if there is no ink."""
    counts, levels = np.array(grey.histogram(), float), np.arange(256)
    darker, sums = counts.cumsum(), (counts * levels).cumsum()
    # Otsu's threshold.
    spread = (sums[-1] * darker - darker[-1] * sums) ** 2 / np.maximum(darker * (darker[-1] - darker), 1)
    inked = darker[spread.argmax()]
    dark, paper = np.searchsorted(darker, [0.2 * inked, (inked + darker[-1]) / 2])
    if not spread.any() or paper - sums[spread.argmax()] / inked < _LEAST_CONTRAST:
        return None
    table: Pixels = np.clip((paper - levels) * 255 / (paper - dark), 0, 255).round().astype(np.uint8)
    return table.take(np.asarray(grey))


def _levelled(ink: Pixels, marks: NDArray[np.bool_]) -> tuple[Pixels, Affine]:
    height, width = ink.shape
    y, x = np.divmod(np.flatnonzero(marks), width)
    across, down = x - x.mean(), y - y.mean()
    spread = across.var()
    slope = float((across * down).mean() / (spread + 1))
    # A short word stays as it is, since its slope is that of its letters.
    slope /= 1 + (30 * (down - slope * across).var() / (spread + 1)) ** 2
    if abs(slope) * math.sqrt(spread) < 0.05 * down.std():
        return ink, np.eye(3)
    rise = math.ceil(abs(slope) * width)
    shear, size = (1, 0, 0, slope, 1, -rise if slope > 0 else 0), (width, height + rise)
    level = np.asarray(
        Image.fromarray(ink).transform(size, Image.Transform.AFFINE, shear, Image.Resampling.BICUBIC)
    )
    return (level, affine(*shear)) if level.max() > 100 else (ink, np.eye(3))


def _span(profile: NDArray[np.int32], stray: float) -> tuple[int, int]:
    """The range that holds all of the ink but the share `stray` at each end."""
    before = profile.cumsum()
    lost = stray * before[-1]
    return int(np.searchsorted(before, lost, "right")), int(np.searchsorted(before, before[-1] - lost)) + 1


def _pitch(columns: NDArray[np.int32], rows: NDArray[np.int32], strokes: int) -> float:
    """Pixels for each stroke that a level line through the body of the writing would cross."""
    y, total = np.arange(len(rows)), rows.sum()
    body = 4 * ((abs(y - y @ rows / total) * rows).sum() / total)
    left, right = _span(columns, 0.005)
    return float((right - left) * max(body, 1) / max(strokes, 1))


def _rises(marks: NDArray[np.bool_]) -> int:
    return int(np.count_nonzero(marks[:, 1:] > marks[:, :-1]))
