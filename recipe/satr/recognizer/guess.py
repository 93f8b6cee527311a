"""Telling a line from a page. What cleaning has seen settles most images, and the finder the rest."""

from collections.abc import Sequence

import numpy as np

from satr.formats.page import Line
from satr.image.geometry import angle_of, length_of, rotation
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
    return tallness(found) < 1 or pieces.is_large.sum() <= 3


def whole_lines(lines: Sequence[Line], size: Size) -> list[Line]:
    """Those that are more than the part of a neighbour that a crop took in."""
    if has_shape_of_page(size) or not lines:
        return list(lines)
    across = int(size[0] >= size[1])  # the axis along which the strip is narrow
    full = max(_thickness(line) for line in lines if length_of(line.baseline) > 0.3 * _longest(lines))

    def is_cut(line: Line) -> bool:
        levels = [point[across] for point in line.outline]
        return (min(levels) < 2 or max(levels) > size[across] - 3) and _thickness(line) < 0.7 * full

    return [line for line in lines if not is_cut(line)]


def are_several(lines: Sequence[Line]) -> bool:
    """Pieces that follow each other, with wide gaps between them, are still one line."""
    if len(lines) < 2:
        return False
    main = max(lines, key=lambda line: length_of(line.baseline))
    turn = rotation(angle_of(main.baseline))
    levels = [(np.array(line.baseline) @ turn)[:, 1].mean() for line in lines]
    return bool(np.ptp(levels) > 0.5 * _thickness(main))


def is_level(line: Line, within: float) -> bool:
    """Whether it runs across the image, either way up."""
    return abs((angle_of(line.baseline) + 90) % 180 - 90) < within


def _longest(lines: Sequence[Line]) -> float:
    return max(length_of(line.baseline) for line in lines)


def _thickness(line: Line) -> float:
    """The mean height of its outline."""
    x, y = np.array(line.outline).T
    length = np.ptp(np.array(line.outline) @ rotation(angle_of(line.baseline))[:, 0])
    return float(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 / max(length, 1))
