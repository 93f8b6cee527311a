"""Telling a line from a page. What cleaning has seen settles most images, and the finder the rest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from satr.formats.page import Line
from satr.image.components import Components
from satr.image.filters import Mask
from satr.image.geometry import angle_of, area_of, as_points, contains, convex_hull, length_of, rotation
from satr.image.preparation import FoundLine

Size = tuple[int, int]

_FEW_LETTERS = 6  # groups of joined letters, as in two words


def has_shape_of_page(size: Size) -> bool:
    return min(size) >= 300 and max(size) < 3 * min(size)


def tallness(found: FoundLine | None) -> float:
    """The height of all the writing over its width."""
    if not found or not (pieces := found[0].pieces):
        return 0.0
    large = pieces.is_large
    height = pieces.bottom[large].max() - pieces.top[large].min()
    return float(height / (pieces.right[large].max() - pieces.left[large].min()))


def is_sideways(found: FoundLine | None) -> bool:
    """Whether it is too tall for an upright line. A word of one or two tall letters is not."""
    return bool(found and (pieces := found[0].pieces) and tallness(found) > 2.5 and pieces.is_large.sum() > 3)


def is_plain_line(found: FoundLine | None, size: Size) -> bool:
    """Whether the image is surely one level line, or a blank one."""
    if not found:
        return not has_shape_of_page(size)
    cleaned, pieces = found[0], found[0].pieces
    if cleaned.is_page or cleaned.other_writing or pieces is None or cleaned.own is None:
        return False
    letters = pieces.is_large & pieces.is_stroke
    if has_shape_of_page(size):  # where even one word off the line counts, and dirt may be all there is
        return not (letters & ~cleaned.own).any() and letters.sum() >= _FEW_LETTERS and tallness(found) < 0.25
    if tallness(found) >= 1 and pieces.is_large.sum() > 3:
        return False
    return not _has_short_line(pieces, letters, cleaned.own)


def whole_lines(lines: Sequence[Line], found: FoundLine | None, size: Size) -> list[Line]:
    """Those that are more than the part of a neighbour that a crop took in."""
    if has_shape_of_page(size) or not lines or not found or not (pieces := found[0].pieces):
        return list(lines)
    centres = (np.transpose(pieces.centres) * size[0] / pieces.shape[1]).tolist()
    at_edge, across = _at_edge(pieces), int(size[0] >= size[1])
    full = _thickness(_longest(lines))

    def is_part(line: Line) -> bool:
        inside = [n for n in np.flatnonzero(pieces.is_large) if contains(line.outline, centres[n])]
        cut, ink, height = at_edge[inside], pieces.perimeter[inside], _thickness(line) / full
        share, levels = ink[cut].sum() / max(ink.sum(), 1), np.array(line.outline)[:, across]
        if length_of(line.baseline) < 0.5 * full or share > 0.6:  # a mark, or mostly stumps
            return len(lines) > 1
        is_at_edge = levels.min() < 2 or levels.max() > size[across] - 3
        return bool(is_at_edge and (height < 0.5 or (height < 0.85 and cut.sum() > 1 and share > 0.25)))

    return [line for line in lines if not is_part(line)]


def as_one(pieces: Sequence[Line]) -> Line:
    """A line that was found in pieces, which follow each other."""
    if len(pieces) == 1:
        return pieces[0]
    points = np.array([point for piece in pieces for point in piece.baseline])
    along = (points @ rotation(angle_of(_longest(pieces).baseline)))[:, 0]
    outline = convex_hull([point for piece in pieces for point in piece.outline])
    return replace(
        _longest(pieces),
        outline=tuple(outline),
        baseline=tuple(as_points(points[[along.argmin(), along.argmax()]])),
    )


def are_several(lines: Sequence[Line]) -> bool:
    """Pieces that follow each other, with wide gaps between them, are still one line."""
    if len(lines) < 2:
        return False
    main = _longest(lines)
    turn = rotation(angle_of(main.baseline))
    levels = [(np.array(line.baseline) @ turn)[:, 1].mean() for line in lines]
    return bool(np.ptp(levels) > 0.5 * _thickness(main))


def is_level(line: Line, within: float) -> bool:
    """Whether it runs across the image, either way up."""
    return abs((angle_of(line.baseline) + 90) % 180 - 90) < within


def _has_short_line(pieces: Components, letters: Mask, own: Mask) -> bool:
    """Whether a word or two lie above or below the line, too few for cleaning to call them other writing."""
    whole = letters & (pieces.height > 0.4 * pieces.letter_height) & ~_at_edge(pieces)
    dropped = pieces.perimeter[letters & ~own]
    if (whole & ~own).sum() >= 2 and pieces.perimeter[whole & ~own].sum() > 0.6 * dropped.sum():
        return True
    left, top, right, bottom = (
        side[whole] for side in (pieces.left, pieces.top, pieces.right, pieces.bottom)
    )
    is_above = (
        (bottom[:, None] + 0.6 * pieces.letter_height < top)
        & (left[:, None] < right)
        & (right[:, None] > left)
    )
    return bool(min(is_above.any(0).sum(), is_above.any(1).sum()) >= 3)


def _at_edge(pieces: Components) -> Mask:
    """Which touch one of the image's two long sides."""
    height, width = pieces.shape
    first, last = (pieces.top, pieces.bottom) if width >= height else (pieces.left, pieces.right)
    touches: Mask = (first <= 0) | (last >= min(height, width))
    return touches


def _longest(lines: Sequence[Line]) -> Line:
    return max(lines, key=lambda line: length_of(line.baseline))


def _thickness(line: Line) -> float:
    """The mean height of its outline."""
    length = np.ptp(np.array(line.outline) @ rotation(angle_of(line.baseline))[:, 0])
    return float(area_of(line.outline) / max(length, 1))
