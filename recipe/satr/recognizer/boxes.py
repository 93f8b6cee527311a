"""From the frames of a line's words to their ink in the user's image."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from satr.formats.page import Word
from satr.image.geometry import Box
from satr.recognizer.stream import Prepared

_INK = 64  # thin strokes pale as they are scaled


def word_boxes(words: Sequence[Word], line: Prepared) -> list[Box]:
    """CTC marks only a point of each letter, so a word takes the ink up to the gaps on both sides of it."""
    spans = sorted({(word.start, word.start + word.duration) for word in words})
    cuts = gap_columns([(one[1], other[0]) for one, other in pairwise(spans)], line)
    parts = list(pairwise([0, *cuts, line.pixels.shape[1]]))
    boxes = dict(zip(spans, ink_boxes(parts, line), strict=True))
    return [boxes[word.start, word.start + word.duration] for word in words]


def gap_columns(gaps: Iterable[tuple[float, float]], line: Prepared) -> list[int]:
    """Where to cut between the end of a word and the start of the next, which are fractions of the line."""
    height, width = line.pixels.shape
    blur = np.hanning(height // 4 * 2 + 3)  # so that a wide gap beats a narrow one
    ink = np.convolve((line.pixels > _INK).sum(0), blur / blur.sum())[len(blur) // 2 :][:width]
    return [_gap(ink, end * width, start * width, height) for end, start in gaps]


def _gap(ink: NDArray[np.floating], end: float, start: float, height: int) -> int:
    """The emptiest column between the last letter of a word and the first of the next."""
    first = min(max(round(min(end, start - height / 6)), 0), len(ink) - 1)
    return first + int(ink[first : max(round(start + height / 12), first + 1)].argmin())


def ink_boxes(parts: Sequence[tuple[int, int]], line: Prepared) -> list[Box]:
    """That of the ink in each range of columns. A part with no ink is taken whole."""
    marks, edges = line.pixels > _INK, np.ravel(parts)
    height, width = marks.shape
    x, top, bottom = np.arange(width), marks.argmax(0), height - marks[::-1].argmax(0)
    # The corners of each column's ink, as [axis, corner, column].
    back = line.to_source[:2, :, None, None]
    corners = back[:, 0] * [x, x + 1, x, x + 1] + back[:, 1] * [top, top, bottom, bottom] + back[:, 2]
    if line.bend:
        corners = line.bend.restored(corners.T).T
    lows, highs, inked = corners.min(1), corners.max(1), marks.any(0)
    least, most = np.floor(line.limits[:2]).clip(0), np.ceil(line.limits[2:])

    def over_parts(pick: np.ufunc, values: NDArray[np.float64]) -> NDArray[np.float64]:
        both = np.vstack([np.where(inked, values, np.nan), values])
        picked = pick.reduceat(np.hstack([both, both[:, -1:]]), edges, 1)[
            :, ::2
        ]  # a part may end at the edge
        return np.where(np.isnan(picked[:2]), picked[2:], picked[:2]).T.round(6)

    low = np.floor(over_parts(np.fmin, lows)).clip(least, most - 1)
    high = np.ceil(over_parts(np.fmax, highs)).clip(low + 1, most)
    return list(map(tuple, np.hstack([low, high]).astype(int).tolist()))
