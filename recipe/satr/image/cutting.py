"""Cutting lines and words out of a page."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from satr.formats.page import Point
from satr.image.opening import Affine, affine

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


def has_area(outline: Sequence[Point]) -> bool:
    """Whether the points are not all on one straight line."""
    return len(convex_hull(outline)) >= 3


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


def around_baseline(baseline: Sequence[Point], others: Sequence[Sequence[Point]]) -> list[Point]:
    """A band along a baseline, as high as the distance to the nearest line above or below."""
    points = sorted(baseline)
    if len(points) < 2 or points[0][0] == points[-1][0]:
        return []
    length = points[-1][0] - points[0][0]
    gaps = []
    for other in map(sorted, filter(None, others)):
        start, end = max(points[0][0], other[0][0]), min(points[-1][0], other[-1][0])
        if start < end:
            gaps.append(abs(_height_at(points, (start + end) / 2) - _height_at(other, (start + end) / 2)))
    # A line alone gives no scale but its length, which is seldom less than eight heights.
    spacing = min([gap for gap in gaps if gap > 4] + [max(length / 8, 64)])
    return [(x, y - 0.75 * spacing) for x, y in points] + [(x, y + 0.4 * spacing) for x, y in points[::-1]]


def _height_at(baseline: Sequence[Point], x: float) -> float:
    return float(np.interp(x, [point[0] for point in baseline], [point[1] for point in baseline]))
