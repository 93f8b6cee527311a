"""Cutting lines and words out of a page."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from satr.image.geometry import Affine, Point, affine, convex_hull, has_area

_SLOPES = np.radians(np.arange(-60, 60.1, 0.25))


def cut(page: Image.Image, outline: Sequence[Point]) -> Image.Image | None:
    """What lies inside `outline`, level, on plain paper. None if that is nothing."""
    found = cut_and_place(page, outline)
    return found[0] if found else None


def cut_and_place(page: Image.Image, outline: Sequence[Point]) -> tuple[Image.Image, Affine] | None:
    """The same, and the way back from its pixels to the page's."""
    if not has_area(outline):
        return None
    points = np.array(outline, float).clip(0, page.size)
    left, top = np.floor(points.min(0)).astype(int).tolist()
    right, bottom = np.minimum(np.ceil(points.max(0)) + 1, page.size).astype(int).tolist()
    if right - left < 2 or bottom - top < 2:
        return None
    points -= left, top
    piece = page.crop((left, top, right, bottom))
    mask = Image.new("1", piece.size)
    ImageDraw.Draw(mask).polygon(points.round().ravel().tolist(), fill=1)
    # Filling with white would draw the outline on dark paper.
    counts = np.cumsum(piece.histogram(mask))
    paper = int(np.searchsorted(counts, 0.6 * counts[-1]))
    line = Image.new("L", piece.size, paper)
    line.paste(piece, mask=mask)
    line, back = _level(line, np.array(convex_hull([(x, y) for x, y in points.tolist()])), paper)
    return line, affine(1, 0, left, 0, 1, top) @ back


def _level(line: Image.Image, points: NDArray[np.float64], paper: int) -> tuple[Image.Image, Affine]:
    """Turn a sloping line, which would otherwise shrink when it is scaled to the network's height."""
    heights = np.ptp(points @ np.stack([-np.sin(_SLOPES), np.cos(_SLOPES)]), axis=0)
    slope = _SLOPES[heights.argmin()]
    cos, sin = math.cos(slope), math.sin(slope)
    turn = np.array([[cos, -sin], [sin, cos]])
    turned = points @ turn
    width, height = np.ceil(np.ptp(turned, axis=0)).astype(int).tolist()
    # The shape of a word or two says little about its slope, and turning blurs.
    if width < 4 * height or not 2 <= height < 0.85 * line.height:
        return line, np.eye(3)
    x, y = turn @ turned.min(0)
    back = (cos, -sin, x, sin, cos, y)
    level = line.transform(
        (width, height), Image.Transform.AFFINE, back, Image.Resampling.BILINEAR, fillcolor=paper
    )
    return level, affine(*back)
