"""From the network's maps to the axes of lines. Lengths are in cells."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from satr.image.components import labelled
from satr.image.filters import quantile
from satr.layout.axis import Axis, Points, smooth_fit, unit
from satr.layout.network import Maps

_Cells = NDArray[np.intp]

_THRESHOLDS = 0.4, 0.55, 0.7, 0.8, 0.9
_LEAST_PEAK = 0.6  # a core that is nowhere surer than this is dirt
_LEAST_CORE = 0.65


def trace_axes(maps: Maps) -> list[Axis]:
    """One for each unbroken core. A line with a wide gap may have several."""
    rows, columns = np.nonzero(maps.core > _THRESHOLDS[0])
    return list(_traced(maps, rows, columns, 0))


def _traced(maps: Maps, rows: _Cells, columns: _Cells, attempt: int) -> Iterator[Axis]:
    for y, x in _connected(rows, columns):
        core = maps.core[y, x]
        if len(y) < 3 or core.max() < _LEAST_PEAK:
            continue
        axis, strays = _axis(maps, y, x)
        # The cores of two lines touch where the network is unsure, so a higher threshold parts them.
        if strays > 0.1 * axis.size**2 and attempt + 1 < len(_THRESHOLDS):
            sure = core > _THRESHOLDS[attempt + 1]
            yield from _traced(maps, y[sure], x[sure], attempt + 1)
        else:
            yield axis


def _connected(rows: _Cells, columns: _Cells) -> Iterator[tuple[_Cells, _Cells]]:
    if not len(rows):
        return
    y, x = rows - rows.min(), columns - columns.min()
    mask = np.zeros((y.max() + 1, x.max() + 1), bool)
    mask[y, x] = True
    labels = labelled(mask)[y, x]
    for cells in np.split(labels.argsort(kind="stable"), np.bincount(labels).cumsum()[1:-1]):
        yield rows[cells], columns[cells]


def _axis(maps: Maps, y: _Cells, x: _Cells) -> tuple[Axis, int]:
    """That of one core, and how many of its cells are too far from it to belong to one line."""
    size, direction = float(maps.size[y, x].mean()), unit(complex(maps.doubled_angle[y, x].sum()) ** 0.5)
    level = (x + 1j * y) / direction
    start = level.real.min()
    along = np.rint(level.real - start).astype(np.intp)
    middle = smooth_fit(along, level.imag, 0.7 * size)
    strays = np.count_nonzero(np.abs(level.imag - middle[along]) > 0.3 * size + 0.5)
    if len(middle) < 2 * size:  # too short for its shape to tell its slope
        middle[:] = level.imag.mean()
    return Axis((start + np.arange(len(middle)) + 1j * middle) * direction, size), int(strays)


def is_sure(axis: Axis, maps: Maps) -> bool:
    """Whether it is writing. The edge of a sheet may have a core, but a faint one."""
    return quantile(maps.core[cells_at(axis.points, maps.core.shape)], 0.8) > _LEAST_CORE


def facing_up(axes: list[Axis], maps: Maps) -> list[Axis]:
    """Each from its left to its right. Most are upright in the view, so a level one seldom turns."""
    turned = []
    for axis in axes:
        axis = axis.reversed() if axis.direction.real < 0 else axis
        forwards = (maps.direction[cells_at(axis.points, maps.core.shape)] / axis.direction).real.mean()
        is_flipped = forwards < -0.7 and axis.length > 3 * axis.size
        turned.append(axis.reversed() if is_flipped or (axis.direction.real < 0.7 and forwards < 0) else axis)
    return turned


def cells_at(points: Points, shape: tuple[int, ...]) -> tuple[_Cells, _Cells]:
    """The rows and columns of the nearest cells."""
    rows, columns = np.rint(points.imag).astype(np.intp), np.rint(points.real).astype(np.intp)
    return rows.clip(0, shape[0] - 1), columns.clip(0, shape[1] - 1)
