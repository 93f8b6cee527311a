"""Giving each pixel of ink to its line."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from satr.image.components import labelled, nearest_marks
from satr.image.filters import dilated
from satr.image.opening import Pixels
from satr.layout.axis import Axis, Points
from satr.layout.network import CELL, WIDEST_STROKE, Maps, darkness
from satr.layout.tracing import cells_at

DETAIL = 2  # ink is looked at this many times as closely as the network does
PIXELS_IN_A_CELL = CELL * DETAIL

_INK = 0.25
_MAJORITY = 0.7


@dataclass(frozen=True, eq=False)
class Ink:
    points: Points  # row by row
    owners: NDArray[np.intp]  # the line of each, or -1


def owned_ink(grey: Pixels, maps: Maps, axes: list[Axis]) -> Ink:
    """`grey` shows the same as `maps`, in more detail. The axes are in cells."""
    is_dark = darkness(grey, DETAIL * WIDEST_STROKE) > _INK
    rows, columns = np.divmod(np.flatnonzero(is_dark), grey.shape[1])
    height, width = maps.core.shape
    cells = np.minimum(rows // PIXELS_IN_A_CELL, height - 1) * width + np.minimum(
        columns // PIXELS_IN_A_CELL, width - 1
    )
    is_writing = dilated(maps.ink > 0.3, 1, 1).take(cells)
    is_dark[rows[~is_writing], columns[~is_writing]] = False
    rows, columns, cells = rows[is_writing], columns[is_writing], cells[is_writing]

    owners = _owners_of_cells(maps, axes).take(cells)
    pieces = labelled(is_dark, diagonally=True)[rows, columns].astype(np.intp)
    return Ink(columns + 1j * rows, _by_majority(owners, pieces, maps.core.take(cells) > 0.5))


def _owners_of_cells(maps: Maps, axes: list[Axis]) -> NDArray[np.intp]:
    """The line whose axis is nearest to where the network points from each."""
    drawn = np.full(shape := maps.core.shape, -1, np.intp)
    for number, axis in enumerate(axes):
        drawn[cells_at(axis.points, shape)] = number
    rows, columns = nearest_marks(drawn >= 0)
    lines, (y, x) = drawn[rows, columns], np.ogrid[: shape[0], : shape[1]]
    frames = np.array([axis.size * axis.direction for axis in axes])
    offsets = (x - columns + 1j * (y - rows)) / frames[lines]  # along the line and across it, in sizes
    # Further along than across, since a full stop may stand a word's gap beyond the end.
    lines[np.hypot(offsets.real / 1.4, offsets.imag / 0.7) > 1] = -1
    owners: NDArray[np.intp] = lines[cells_at(x + 1j * y + maps.shift * maps.size, shape)]
    return owners


def _by_majority(
    owners: NDArray[np.intp], pieces: NDArray[np.intp], in_core: NDArray[np.bool_]
) -> NDArray[np.intp]:
    """A connected piece goes whole to the line that has most of it, unless it joins two lines."""
    if not len(owners):
        return owners
    kinds = owners.max() + 2
    pairs, counts = np.unique(pieces * kinds + owners + 1, return_counts=True)
    order = counts.argsort(kind="stable")
    winners, votes = np.zeros((2, pieces.max() + 1), np.intp)
    winners[pairs[order] // kinds], votes[pairs[order] // kinds] = pairs[order] % kinds - 1, counts[order]
    rivals = np.bincount(pieces, in_core & (owners != winners[pieces]))
    is_whole = (rivals < 12) & (winners >= 0)
    is_whole &= (votes > _MAJORITY * np.bincount(pieces)) | (np.bincount(pieces, in_core) == 0)
    return np.where(is_whole[pieces], winners[pieces], owners)
