"""From the frames of a line's words to their ink in the user's image."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from satr.recognizer.reading import Box
from satr.recognizer.stream import Prepared
from satr.search.ctm import Word

_INK = 64  # thin strokes pale as they are scaled


def word_boxes(words: Sequence[Word], line: Prepared) -> list[Box]:
    """CTC marks only a point of each letter, so a word takes the ink up to the gaps on both sides of it."""
    marks = line.pixels > _INK
    height, width = marks.shape
    spans = sorted({(word.start, word.start + word.duration) for word in words})
    blur = np.hanning(height // 4 * 2 + 3)  # so that a wide gap beats a narrow one
    ink = np.convolve(marks.sum(0), blur / blur.sum())[len(blur) // 2 :][:width]
    cuts = [
        0,
        *(_gap(ink, one[1] * width, other[0] * width, height) for one, other in pairwise(spans)),
        width,
    ]
    boxes = {
        span: _box(marks, min(start, width - 1), end, line)
        for span, (start, end) in zip(spans, pairwise(np.maximum.accumulate(cuts).tolist()), strict=False)
    }
    return [boxes[word.start, word.start + word.duration] for word in words]


def _gap(ink: NDArray[np.floating], end: float, start: float, height: int) -> int:
    """The emptiest column between the last letter of a word and the first of the next."""
    first = min(max(round(min(end, start - height / 6)), 0), len(ink) - 1)
    return first + int(ink[first : max(round(start + height / 12), first + 1)].argmin())


def _box(marks: NDArray[np.bool_], start: int, end: int, line: Prepared) -> Box:
    own = marks[:, start : max(end, start + 1)]
    rows, columns = np.nonzero(own if own.any() else ~own)
    back = line.to_source
    box = []
    for axis, (a, b, c) in enumerate(back[:2].tolist()):
        centres, reach = a * (columns + start + 0.5) + b * (rows + 0.5) + c, (abs(a) + abs(b)) / 2
        least, most = max(math.floor(line.limits[axis]), 0), math.ceil(line.limits[axis + 2])
        low = min(max(math.floor(centres.min() - reach), least), most - 1)
        box.append((low, max(min(math.ceil(centres.max() + reach), most), low + 1)))
    (left, right), (top, bottom) = box
    return left, top, right, bottom
