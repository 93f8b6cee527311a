"""The contours of a glyph, as polygons."""

import numpy as np
import uharfbuzz as hb
from numpy.typing import NDArray

Points = NDArray[np.float64]  # [n, 2]
Contour = tuple[Points, bool]  # True for ink, and False for a hole in it

_STEPS = np.linspace(0, 1, 4)[1:, None]  # along a curve


def glyph_outline(font: hb.Font, glyph: int) -> list[Contour]:
    """In the font's units. Draw the contours in this order."""
    pen = _Pen()
    font.draw_glyph_with_pen(glyph, pen)
    contours = sorted(map(np.array, pen.contours), key=lambda points: -abs(_area(points)))
    # The largest is ink, and a hole turns the other way.
    return [(points, _area(points) * _area(contours[0]) > 0) for points in contours]


def _area(points: Points) -> float:
    x, y = points.T
    return float(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


class _Pen:
    """Takes a glyph's strokes, by the names that fontTools gave them, and keeps them as polygons."""

    def __init__(self) -> None:
        self.contours: list[list[tuple[float, float]]] = []

    def moveTo(self, point: tuple[float, float]) -> None:
        self.contours.append([point])

    def curveTo(self, *controls: tuple[float, float]) -> None:
        """De Casteljau's algorithm, for any degree. A straight stroke too gets points to bend at."""
        points = np.array([self.contours[-1][-1], *controls])[:, None]
        while len(points) > 1:
            points = (1 - _STEPS) * points[:-1] + _STEPS * points[1:]
        self.contours[-1] += points[0].tolist()

    lineTo = qCurveTo = curveTo

    def closePath(self) -> None:
        pass
