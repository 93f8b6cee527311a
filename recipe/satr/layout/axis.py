"""The curve along the middle of a line of writing. Points are complex numbers, x + iy, with y downwards."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from satr.image.filters import Floats, smoothed

Points = NDArray[np.complex128]

SIZE_IN_DEVIATIONS = 6  # so that the size of a line is about its height, from alif's top to a tail's end


@dataclass(frozen=True, eq=False)
class Axis:
    points: Points  # from the left end to the right end of the upright line
    size: float  # of the writing

    @property
    def length(self) -> float:
        return float(np.abs(np.diff(self.points)).sum())

    @property
    def direction(self) -> complex:
        """From the first point to the last, of length 1."""
        return unit(self.points[-1] - self.points[0])

    @property
    def tangents(self) -> Points:
        steps = np.gradient(self.points)
        tangents: Points = steps / np.maximum(np.abs(steps), 1e-9)
        return tangents

    def resampled(self, step: float) -> "Axis":
        """With points about `step` apart."""
        along = np.append(0, np.abs(np.diff(self.points)).cumsum())
        places = np.linspace(0, along[-1], max(round(along[-1] / step), 1) + 1)
        return Axis(np.interp(places, along, self.points), self.size)

    def reversed(self) -> "Axis":
        return Axis(self.points[::-1], self.size)


def ends_of(axes: list[Axis]) -> tuple[Points, Points]:
    """The first point of each, and the last."""
    return np.array([axis.points[0] for axis in axes]), np.array([axis.points[-1] for axis in axes])


def unit(vector: complex) -> complex:
    return complex(vector / abs(vector)) if vector else 1


def fitted_axis(ink: Points, direction: complex) -> tuple[Axis, NDArray[np.intp]]:
    """The axis of one line's ink, with points a pixel apart, and the point that each pixel of ink lies by."""
    level = ink / direction
    columns = np.rint(level.real - level.real.min()).astype(np.intp)
    size = SIZE_IN_DEVIATIONS * float(level.imag.std())
    for _ in range(2):  # a slope or a curve inflates the first size
        middle = smooth_fit(columns, level.imag, 1.2 * max(size, 2))
        size = SIZE_IN_DEVIATIONS * float((level.imag - middle[columns]).std())
    points = (level.real.min() + np.arange(len(middle)) + 1j * middle) * direction
    return Axis(points, max(size, 2)), columns


def smooth_fit(x: NDArray[np.intp], y: Floats, reach: float) -> Floats:
    """For each x from 0 to the greatest (1 at least), the value of a line fitted to the y near it."""
    counts, sums = np.bincount(x, minlength=2).astype(float), np.bincount(x, y, 2)
    at = np.arange(len(counts))
    moments = np.stack([counts, counts * at, counts * at**2, sums, sums * at])
    # A trace of the whole line's moments carries the fit over gaps of any width.
    near = np.array([smoothed(moment, reach, 3) for moment in moments]) + 1e-6 * moments.mean(1)[:, None]
    mean_x, mean_xx, mean_y, mean_xy = near[1:] / near[0]
    slope = (mean_xy - mean_x * mean_y) / (mean_xx - mean_x**2 + 0.1 * reach**2)
    fitted: Floats = mean_y + slope * (at - mean_x)
    return fitted
