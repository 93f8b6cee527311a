"""The connected pieces of ink in an image."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satr.image import _native
from satr.image.filters import Floats, Mask
from satr.image.opening import Pixels

MARK = 100  # ink above this level is a mark on the paper; the rest is the soft edge of one


class Components:
    """Each attribute has a value for each component. `right` and `bottom` are one past the end."""

    def __init__(self, ink: Pixels, threshold: int = MARK) -> None:
        self.shape = ink.shape
        self._runs, table = _native.components(ink, threshold)
        columns: list[Floats] = list(table.T.copy())
        self.left, self.top, self.right, self.bottom, self.area, self.perimeter, x, y = columns
        self.centres = x, y  # of gravity
        self.width, self.height = self.right - self.left, self.bottom - self.top

    def __len__(self) -> int:
        return len(self.area)

    @cached_property
    def thickness(self) -> Floats:
        """A stroke's is about its width, and a disc's is under half of its diameter."""
        return 2 * self.area / self.perimeter

    @cached_property
    def pen(self) -> float:
        """The width of a stroke. Long strokes count most, so that neither dust nor a blot decides it."""
        length = self.perimeter**2 / self.area
        return 1.3 * _native.weighted_quantile(self.thickness, (length - 14).clip(0.01) ** 1.5, 0.5)

    @cached_property
    def is_large(self) -> Mask:
        """Whether it is more than a dot."""
        dot = min(3.5 * self.pen, max(self.width.max(), self.height.max()))
        return (self.width >= dot) | (self.height >= dot)

    @cached_property
    def is_stroke(self) -> Mask:
        """Whether it is long and thin, as a speck is not."""
        return (self.perimeter**2 > 30 * self.area) & (self.area >= 6)

    @cached_property
    def letter_height(self) -> float:
        """The height of a typical group of joined letters, which is about half of a line's."""
        return max(_native.weighted_quantile(self.height, self.perimeter * self.is_large, 0.6), 3 * self.pen)

    def mask(self, chosen: Mask) -> Mask:
        """The pixels of the chosen components."""
        mask = np.zeros(self.shape, bool)
        _native.paint(self._runs, chosen, mask)
        return mask

    def distances_to(self, chosen: Mask) -> Floats:
        """The gap in pixels between each component and the nearest chosen one."""
        step = max(int(self.pen / 1.5), 1)  # a finer grid would tell nothing more
        return _native.distances(self._runs, chosen, step)


def labelled(mask: Mask, diagonally: bool = False) -> NDArray[np.int32]:
    """The number of each pixel's component, from 1."""
    return _native.labelled(mask.view(np.uint8), diagonally)


def nearest_marks(mask: Mask) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each pixel, the row and the column of the nearest that is set."""
    return np.divmod(_native.nearest_marks(mask.view(np.uint8)).reshape(mask.shape), mask.shape[1])


class Profiles(NamedTuple):
    columns: Floats  # the marks in each
    rows: Floats
    strokes: int  # how often a row runs from paper into a mark
    covariance: list[float]  # of the marks' places: x with x, x with y, and y with y


def profiles(ink: Pixels) -> Profiles:
    return Profiles(*_native.profiles(ink, MARK))
