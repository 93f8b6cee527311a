"""Points, boxes and outlines, and the way from one image's pixels to another's."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Point = tuple[float, float]
Box = tuple[int, int, int, int]  # left, top, right and bottom, as Pillow's crop takes them
# A 3 by 3 matrix that takes (x, y, 1) of one image to another. Pixels lie between whole coordinates.
Affine = NDArray[np.float64]


def affine(*rows: float) -> Affine:
    """From the six numbers of its first two rows, as Pillow takes them."""
    return np.array([*rows, 0, 0, 1], float).reshape(3, 3)


def rotation(degrees: float) -> NDArray[np.float64]:
    """`points @ rotation(a)` levels a line whose angle is a, and `points @ rotation(a).T` turns it back."""
    cos, sin = round(math.cos(math.radians(degrees)), 12), round(math.sin(math.radians(degrees)), 12)
    return np.array([[cos, -sin], [sin, cos]])


def angle_of(baseline: Sequence[Point]) -> float:
    """Degrees clockwise from level, from its first point to its last."""
    if not baseline:
        return 0.0
    return math.degrees(math.atan2(baseline[-1][1] - baseline[0][1], baseline[-1][0] - baseline[0][0]))


def length_of(baseline: Sequence[Point]) -> float:
    """From end to end."""
    return math.dist(baseline[0], baseline[-1]) if baseline else 0.0


def as_points(array: NDArray[np.float64]) -> list[Point]:
    return [(x, y) for x, y in array.tolist()]


def has_area(outline: Sequence[Point]) -> bool:
    """Whether the points are not all on one straight line."""
    return len(convex_hull(outline)) >= 3


def area_of(outline: Sequence[Point]) -> float:
    edges = zip(outline, [*outline[1:], *outline[:1]], strict=True)
    return abs(sum(ax * by - bx * ay for (ax, ay), (bx, by) in edges)) / 2


def box(left: float, top: float, right: float, bottom: float) -> list[Point]:
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def polygon(points: list[Point]) -> list[Point]:
    """Two points are the corners of a box."""
    return box(*points[0], *points[1]) if len(points) == 2 else points


def convex_hull(points: Sequence[Point]) -> list[Point]:
    """Andrew's monotone chain."""
    ordered = sorted(set(points))
    hull: list[Point] = []
    for sweep in ordered, ordered[::-1]:
        chain: list[Point] = []
        for x, y in sweep:
            while len(chain) > 1:
                (ax, ay), (bx, by) = chain[-2:]
                if (bx - ax) * (y - ay) > (by - ay) * (x - ax):
                    break
                chain.pop()
            chain.append((x, y))
        hull += chain[:-1]
    return hull


def slope_of(outline: Sequence[Point], near: float = 0) -> float:
    """The angle at which it is least high, within 60 degrees of `near`."""
    angles = np.radians(near + np.arange(-60, 60.1, 0.25))
    heights = np.ptp(outline @ np.stack([-np.sin(angles), np.cos(angles)]), axis=0)
    return float(np.degrees(angles[heights.argmin()]))


def contains(outline: Sequence[Point], point: Sequence[float]) -> bool:
    """By the number of edges that lie to the right of the point."""
    x, y = point
    edges = zip(outline, [*outline[1:], *outline[:1]], strict=True)
    crossings = (
        ax + (y - ay) * (bx - ax) / (by - ay) for (ax, ay), (bx, by) in edges if (ay > y) != (by > y)
    )
    return sum(crossing > x for crossing in crossings) % 2 == 1
