"""From the frames of a line's words to their ink in the user's image."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from satr.formats.page import Word
from satr.image.geometry import Box
from satr.recognizer.stream import Prepared

_INK = 64  # thin strokes pale as they are scaled


def word_boxes(words: Sequence[Word], line: Prepared) -> list[Box]:
    """CTC marks only a point of each letter, so a word takes the ink up to the gaps on both sides of it."""
    marks = line.pixels > _INK
    height, width = marks.shape
    spans = sorted({(word.start, word.start + word.duration) for word in words})
    blur = np.hanning(height // 4 * 2 + 3)  # so that a wide gap beats a narrow one
    ink = np.convolve(marks.sum(0), blur / blur.sum())[len(blur) // 2 :][:width]
    gaps = (_gap(ink, one[1] * width, other[0] * width, height) for one, other in pairwise(spans))
    boxes = dict(zip(spans, _boxes(marks, [0, *gaps], line), strict=True))
    return [boxes[word.start, word.start + word.duration] for word in words]


def _gap(ink: NDArray[np.floating], end: float, start: float, height: int) -> int:
    """The emptiest column between the last letter of a word and the first of the next."""
    first = min(max(round(min(end, start - height / 6)), 0), len(ink) - 1)
    return first + int(ink[first : max(round(start + height / 12), first + 1)].argmin())


def _boxes(marks: NDArray[np.bool_], starts: list[int], line: Prepared) -> list[Box]:
    """That of the ink from each column of `starts` to the next. A part with no ink is taken whole."""
    height, width = marks.shape
    x, top, bottom = np.arange(width), marks.argmax(0), height - marks[::-1].argmax(0)
    # The corners of each column's ink, as [axis, corner, column].
    back = line.to_source[:2, :, None, None]
    corners = back[:, 0] * [x, x + 1, x, x + 1] + back[:, 1] * [top, top, bottom, bottom] + back[:, 2]
    lows, highs, inked = corners.min(1), corners.max(1), marks.any(0)
    least, most = np.floor(line.limits[:2]).clip(0), np.ceil(line.limits[2:])

    def over_parts(pick: np.ufunc, values: NDArray[np.float64]) -> NDArray[np.float64]:
        of_ink = pick.reduceat(np.where(inked, values, np.nan), starts, 1)
        return np.where(np.isnan(of_ink), pick.reduceat(values, starts, 1), of_ink).T.round(6)

    low = np.floor(over_parts(np.fmin, lows)).clip(least, most - 1)
    high = np.ceil(over_parts(np.fmax, highs)).clip(low + 1, most)
    return list(map(tuple, np.hstack([low, high]).astype(int).tolist()))
