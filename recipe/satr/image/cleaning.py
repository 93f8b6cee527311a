"""From an image of a line to the ink of that line alone."""

from dataclasses import dataclass

import numpy as np

from satr.image.background import at_full_strength, flattened, ink_of, without_haze, without_stains
from satr.image.components import Components
from satr.image.filters import Mask, dilated
from satr.image.isolation import isolate
from satr.image.opening import Pixels
from satr.image.rules import without_rules

_MOST_STROKES_DOWN = 6  # a column of one line crosses about two


@dataclass(frozen=True)
class Cleaned:
    ink: Pixels  # from 0 to 255, in the image's shape
    is_page: bool = False  # then no line was chosen
    other_writing: bool = False  # whole words lie off the line that was chosen
    pieces: Components | None = None  # of all the writing, that of other lines too, at a scale of their own
    own: Mask | None = None  # which of them are the line's


def clean(grey: Pixels) -> Cleaned | None:
    """None if nothing is written. Each step leaves an image that does not have its fault exactly as it is."""
    if (found := _writing(grey)) is None:
        return None
    ink, pieces = found
    if _is_page(pieces):
        return Cleaned(ink, is_page=True, pieces=pieces)
    line = isolate(pieces)
    if not line.own.all():
        reach = int(pieces.pen / 2) + 1
        with_soft_edges = dilated(pieces.mask(~line.own), reach, reach)
        ink = ink * (pieces.mask(line.own) | ~with_soft_edges)
        if pieces.area[~line.own].sum() > 0.1 * pieces.area.sum():
            ink = at_full_strength(ink)
    if line.rows is not None:
        rows = np.arange(len(ink))[:, None]
        ink = ink * ((rows >= line.rows[0]) & (rows < line.rows[1]))
    return Cleaned(ink, other_writing=line.other_writing, pieces=pieces, own=line.own)


def _writing(grey: Pixels) -> tuple[Pixels, Components] | None:
    """The ink, without shade, stains, rules and haze. The levels are found anew after each step."""
    (height, width), given = grey.shape, grey
    if height >= 16 and width >= 96:  # a smaller scrap has too little paper to judge the light by
        grey = flattened(grey, min(max(min(height, width) * 2 // 3, 48), 128))
    if (ink := ink_of(grey)) is None:
        return None
    pieces = Components(ink)
    for step in without_stains, without_rules:
        if (mended := step(grey, ink, pieces)) is not grey:
            if (ink := ink_of(mended)) is None:
                return None
            grey, pieces = mended, Components(ink)
    # Flattening leaves a thin veil of its own.
    clear = without_haze(ink, pieces.pen, 24 if grey is given else 6)
    return clear, pieces if clear is ink else Components(clear)


def _is_page(pieces: Components) -> bool:
    if pieces.bottom.max() - pieces.top.min() < 4 * pieces.letter_height:
        return False
    marks = pieces.mask(pieces.is_large)
    return bool(np.count_nonzero(marks[1:] > marks[:-1]) > _MOST_STROKES_DOWN * marks.any(0).sum())
