"""The connected pieces of ink in an image."""

from functools import cached_property

import numpy as np

from satr.image import _native
from satr.image.filters import Floats, Mask, weighted_quantile
from satr.image.opening import Pixels

MARK = 100  # ink above this level is a mark on the paper; the rest is the soft edge of one


class Components:
    """Each attribute has a value for each component. `right` and `bottom` are one past the end."""

    def __init__(self, ink: Pixels, threshold: int = MARK) -> None:
        self.shape = ink.shape
        self._runs, table = _native.components(ink, threshold)
        columns: list[Floats] = list(table.T.astype(float))
        self.left, self.top, self.right, self.bottom, self.area, self.perimeter = columns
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
        return 1.3 * weighted_quantile(self.thickness, (length - 14).clip(0.01) ** 1.5, 0.5)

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
        return max(weighted_quantile(self.height, self.perimeter * self.is_large, 0.6), 3 * self.pen)

    @cached_property
    def centres(self) -> tuple[Floats, Floats]:
        """The x and y of the centres of gravity."""
        row, left, right, owner = self._runs.T
        length = (right - left).astype(float)
        x, y = np.bincount(owner, length * (left + right) / 2), np.bincount(owner, length * (row + 0.5))
        return x / self.area, y / self.area

    def mask(self, chosen: Mask) -> Mask:
        """The pixels of the chosen components."""
        mask = np.zeros(self.shape, bool)
        _native.paint(self._runs.compress(chosen.take(self._runs[:, 3]), 0), mask)
        return mask

    def distances_to(self, chosen: Mask) -> Floats:
        """The gap in pixels between each component and the nearest chosen one."""
        step = max(int(self.pen / 1.5), 1)  # a finer grid would tell nothing more
        row, left, right, owner = self._runs.T
        row, left, right = row // step, left // step, (right - 1) // step
        grid = np.full((row[-1] + 1, right.max() + 1), 1 << 28, np.int32)
        source = chosen.take(owner)
        for x in left, right:
            grid[row[source], x[source]] = 0
        _native.chamfer(grid)
        nearest = np.full(len(self), 1 << 28, np.int32)
        np.minimum.at(nearest, owner, np.minimum(grid[row, left], grid[row, right]))
        return nearest.astype(np.float64) * (step / 2)


def profiles(ink: Pixels) -> tuple[Floats, Floats, int]:
    """The marks in each column and in each row, and how often a row runs from paper into a mark."""
    height, width = ink.shape
    row, left, right, _ = _native.components(ink, MARK)[0].T
    change = np.bincount(left, minlength=width + 1) - np.bincount(right, minlength=width + 1)
    rows = np.bincount(row, right - left, height).astype(float)
    return change[:-1].cumsum(dtype=float), rows, int(np.count_nonzero(left))
