"""From an image of a line to the ink of that line alone."""

from dataclasses import dataclass

import numpy as np

from satr.image.background import flattened, ink_of, without_haze, without_stains
from satr.image.components import Components
from satr.image.filters import dilated, quantile
from satr.image.opening import Pixels
from satr.image.isolation import isolate
from satr.image.rules import find_rules

_MOST_STROKES_DOWN = 6  # a column of one line crosses about two


@dataclass(frozen=True)
class Cleaned:
    ink: Pixels  # from 0 to 255, in the image's shape
    is_page: bool = False  # then no line was chosen
    other_writing: bool = False  # whole words of another line were left out


def clean(grey: Pixels) -> Cleaned | None:
    """None if nothing is written. Each step leaves an image that does not have its fault exactly as it is."""
    window = min(max(min(grey.shape) * 2 // 3, 32), 128)
    flat = flattened(grey, window)
    if (ink := ink_of(flat)) is None:
        return None
    pieces = Components(ink)
    if (unstained := without_stains(flat, ink, pieces.pen)) is not flat:
        if (ink := ink_of(flat := unstained)) is None:
            return None
        pieces = Components(ink)
    if (rules := find_rules(ink, pieces)) is not None:
        # A black box may have hidden pale writing, so the levels are found again.
        flat = np.where(rules, np.uint8(quantile(flat[::3, ::3])), flat)
        if (ink := ink_of(flat)) is None:
            return None
        pieces = Components(ink)
    if (clear := without_haze(ink, pieces.pen)) is not ink:
        ink, pieces = clear, Components(clear)
    if _is_page(pieces):
        return Cleaned(ink, is_page=True)
    line = isolate(pieces)
    if not line.own.all():
        reach = int(pieces.pen / 2) + 1
        own = pieces.mask(line.own)
        ink = ink * (own | ~dilated(pieces.mask(~line.own), reach, reach))
    if line.rows is not None:
        rows = np.arange(len(ink))[:, None]
        ink = ink * ((rows >= line.rows[0]) & (rows < line.rows[1]))
    return Cleaned(ink, other_writing=line.other_writing)


def _is_page(pieces: Components) -> bool:
    if pieces.bottom.max() - pieces.top.min() < 4 * pieces.letter_height:
        return False
    marks = pieces.mask(pieces.is_large)
    return bool(np.count_nonzero(marks[1:] > marks[:-1]) > _MOST_STROKES_DOWN * marks.any(0).sum())
