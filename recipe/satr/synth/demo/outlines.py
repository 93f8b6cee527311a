"""The outlines of a word in a font. HarfBuzz shapes it, since Pillow needs a system library for that."""

from functools import cache, lru_cache

import fontpkg
import numpy as np
import uharfbuzz as hb
from numpy.typing import NDArray

from satr.script.order import to_scan_order

Points = NDArray[np.float64]  # [n, 2]
Contour = tuple[Points, bool]  # True for ink, and False for a hole in it

# Each family, with the size at which its letters are about as large as the others'.
FONTS = {
    "Amiri": 1.15,
    "Noto Sans Arabic": 1.0,
    "Noto Kufi Arabic": 0.88,
    "IBM Plex Sans Arabic": 1.0,
    "Cairo": 0.95,
    "Tajawal": 1.0,
}

_STEPS = np.linspace(0, 1, 4)[1:, None]  # along a curve


def fonts_for(text: str) -> list[str]:
    """Those that have all of its characters."""
    return [family for family in FONTS if all(_font(family).get_nominal_glyph(ord(c)) for c in set(text))]


@lru_cache(1 << 13)
def word_outline(family: str, word: str) -> list[Contour]:
    """In ems, with y downwards and the baseline at 0. Draw the contours in this order."""
    font = _font(family)
    buffer = hb.Buffer()
    # In scan order, digits and Latin letters too run from right to left.
    buffer.add_str(to_scan_order(word))
    buffer.direction, buffer.script, buffer.language = "rtl", "Arab", "ar"
    hb.shape(font, buffer)
    scale = np.array([1, -1]) * FONTS[family] / font.face.upem
    contours, x = [], 0
    for glyph, position in zip(buffer.glyph_infos, buffer.glyph_positions, strict=True):
        origin = np.array([x + position.x_offset, position.y_offset])
        contours += [((points + origin) * scale, ink) for points, ink in _glyph(family, glyph.codepoint)]
        x += position.x_advance
    return contours


@cache
def _font(family: str) -> hb.Font:
    return hb.Font(hb.Face(fontpkg.path(family).read_bytes()))


@cache
def _glyph(family: str, glyph: int) -> list[Contour]:
    pen = _Pen()
    _font(family).draw_glyph_with_pen(glyph, pen)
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
