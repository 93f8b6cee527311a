"""An outline that holds a line's own ink and leaves out its neighbours', and its baseline."""

import numpy as np
from numpy.typing import NDArray

from satr.image.filters import Floats, running_maximum, smoothed
from satr.layout.axis import Axis, Points
from satr.layout.ownership import Ink

_STEP = 2  # pixels between the columns at which an outline may turn
_REACH = 1.3  # of a line's ink from its axis, in sizes
_MARGIN = 0.12


def outline_and_baseline(axis: Axis, number: int, ink: Ink) -> tuple[Points, Points] | None:
    """Those of the line that owns ink under this `number`. None if it has next to none."""
    size, direction = axis.size, axis.direction
    reach = _REACH * size
    first, last = ink.points.imag.searchsorted(
        [axis.points.imag.min() - 1.5 * reach, axis.points.imag.max() + 1.5 * reach]
    )
    level, owners, course = (
        ink.points[first:last] / direction,
        ink.owners[first:last],
        axis.points / direction,
    )
    course = course[course.real.argsort()]
    x, y = level.real, level.imag - np.interp(level.real, course.real, course.imag)  # y is from the axis
    is_own = (owners == number) & (np.abs(y) < reach)
    if is_own.sum() < 0.02 * size**2:
        return None
    left, right = x[is_own].min() - _MARGIN * size, x[is_own].max() + _MARGIN * size
    columns, count = np.rint((x - left) / _STEP).astype(np.intp), round((right - left) / _STEP) + 1
    is_foreign = (owners != number) & (owners >= 0) & (columns >= 0) & (columns < count)

    def on_axis(along: Floats, below: Floats | float) -> Points:
        points: Points = direction * (along + 1j * (np.interp(along, course.real, course.imag) + below))
        return points

    sides = []
    for sign in -1, 1:
        edge = _edge(columns, sign * y, is_own, is_foreign, count, size)
        corners = _corners(edge, int(size / _STEP))
        sides.append(on_axis(left + _STEP * corners, sign * edge[corners]))
    # Letters join along the baseline, so it has the most ink.
    profile = np.bincount((y[is_own] + reach).astype(int), minlength=int(2 * reach)).astype(float)
    drop = np.clip(smoothed(profile, 0.05 * size, 4, mirrored=True).argmax() - reach, 0, 0.25 * size)
    along = np.linspace(
        left + _MARGIN * size, right - _MARGIN * size + 1, int((right - left) / (2.5 * size)) + 2
    )
    return np.append(sides[0], sides[1][::-1]), on_axis(along, drop)


def _edge(
    columns: NDArray[np.intp],
    out: Floats,
    is_own: NDArray[np.bool_],
    is_foreign: NDArray[np.bool_],
    count: int,
    size: float,
) -> Floats:
    """How far `out` from the axis one side of the outline lies, in each column."""
    own, foreign = np.zeros(count), np.full(count, np.inf)
    np.maximum.at(own, columns[is_own], out[is_own])
    beyond = np.flatnonzero(is_foreign)
    beyond = beyond[out[beyond] > own[columns[beyond]]]
    np.minimum.at(foreign, columns[beyond], out[beyond])
    # Where there is room, the outline is roomy, so that faint strokes and dots fall inside it too.
    roomy = np.maximum(running_maximum(own, int(0.7 * size / _STEP) // 2) + _MARGIN * size, 0.4 * size)
    clear = -running_maximum(-foreign, 1) - 2.5
    edge: Floats = np.ceil(np.maximum(np.minimum(roomy, clear), running_maximum(own, 1) + 1) / 2) * 2
    return edge


def _corners(edge: Floats, spacing: int) -> NDArray[np.intp]:
    """The columns at which the edge turns, and enough others for it to follow the axis."""
    is_corner = np.ones(len(edge), bool)
    is_corner[1:-1] = np.diff(edge, 2) != 0
    is_corner[:: max(spacing, 1)] = True
    return np.flatnonzero(is_corner)
