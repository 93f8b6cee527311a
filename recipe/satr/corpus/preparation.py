"""From a scanned line to what a network sees. Training and recognition both come through here."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from satr.corpus.images import Pixels, open_image
from satr.errors import SatrError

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
        grey = open_image(path)
        if (excess := int((grey.width * grey.height / _WORKING_PIXELS) ** 0.5)) > 1:
            grey = grey.reduce(excess)
        ink = _ink(grey)
        if ink is None:
            return np.zeros((self.height, 0), np.uint8)
        marks = np.asarray(ink) > 100
        if _rises(marks.T) > _MOST_STROKES_DOWN * marks.any(0).sum():
            logger.warning(f"{path}: looks like a whole page. satr reads one line: cut the page into lines.")

        if self.stroke_pitch:
            ink = _levelled(ink, marks)
            marks = np.asarray(ink) > 100
        left, right = _span(marks.sum(0), 0)
        top, bottom = _span(marks.sum(1), _STRAY_INK)
        stretch = self.height / (bottom - top)
        if self.stroke_pitch:
            stretch = float(np.clip(self.stroke_pitch / _pitch(marks), 0.6 * stretch, 2.5 * stretch))
        width, margin = max(round((right - left) * stretch), 1), self.height // 6
        if width > MAX_ASPECT * self.height:
            if bottom - top < 4:  # only the rule of an empty line
                return np.zeros((self.height, 0), np.uint8)
            raise SatrError(
                path, f"is over {MAX_ASPECT} times as wide as high.", "Cut it into shorter lines."
            )
        line = ink.resize((width, self.height), Image.Resampling.BICUBIC, (left, top, right, bottom))
        return np.pad(np.asarray(line)[:, ::-1], ((0, 0), (margin, margin)))


def _ink(grey: Image.Image) -> Image.Image | None:
    """Paper becomes 0 and the darker ink 255, whatever the pen and the scanner. None if there is no ink."""
    counts, levels = np.array(grey.histogram(), float), np.arange(256)
    darker, sums = counts.cumsum(), (counts * levels).cumsum()
    # Otsu's threshold.
    spread = (sums[-1] * darker - darker[-1] * sums) ** 2 / np.maximum(darker * (darker[-1] - darker), 1)
    inked = darker[spread.argmax()]
    dark, paper = np.searchsorted(darker, [0.2 * inked, (inked + darker[-1]) / 2])
    if not spread.any() or paper - sums[spread.argmax()] / inked < _LEAST_CONTRAST:
        return None
    return grey.point(np.clip((paper - levels) * 255 / (paper - dark), 0, 255).round().astype(int).tolist())


def _levelled(ink: Image.Image, marks: NDArray[np.bool_]) -> Image.Image:
    y, x = np.nonzero(marks)
    across, down = x - x.mean(), y - y.mean()
    slope = float((across * down).mean() / (across.var() + 1))
    # A short word stays as it is, since its slope is that of its letters.
    slope /= 1 + (30 * (down - slope * across).var() / (across.var() + 1)) ** 2
    if abs(slope) * across.std() < 0.05 * down.std():
        return ink
    rise = math.ceil(abs(slope) * ink.width)
    shear = (1, 0, 0, slope, 1, -rise if slope > 0 else 0)
    level = ink.transform(
        (ink.width, ink.height + rise), Image.Transform.AFFINE, shear, Image.Resampling.BICUBIC
    )
    return level if np.asarray(level).max() > 100 else ink


def _span(profile: NDArray[np.int64], stray: float) -> tuple[int, int]:
    """The range that holds all of the ink but the share `stray` at each end."""
    before = profile.cumsum()
    lost = stray * before[-1]
    return int(np.searchsorted(before, lost, "right")), int(np.searchsorted(before, before[-1] - lost)) + 1


def _pitch(marks: NDArray[np.bool_]) -> float:
    """Pixels for each stroke that a level line through the body of the writing would cross."""
    profile = marks.sum(1)
    rows = np.arange(len(profile))
    body = 4 * np.average(abs(rows - np.average(rows, weights=profile)), weights=profile)
    left, right = _span(marks.sum(0), 0.005)
    return float((right - left) * max(body, 1) / max(_rises(marks), 1))


def _rises(marks: NDArray[np.bool_]) -> int:
    return int(np.count_nonzero(marks[:, 1:] > marks[:, :-1]))
