"""Cutting lines and words out of a page."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from satr.image.geometry import (
    Affine,
    Point,
    affine,
    angle_of,
    as_points,
    convex_hull,
    has_area,
    length_of,
    rotation,
    slope_of,
)


def cut_line(
    page: Image.Image, outline: Sequence[Point], baseline: Sequence[Point] = ()
) -> tuple[Image.Image, Affine] | None:
    """What lies inside `outline`, upright and level, on plain paper, and the way back to the page's pixels.

    None if that is nothing. Without a baseline, the line is taken to be within 60 degrees of upright.
    """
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
    angle = angle_of(baseline) if length_of(baseline) else None
    line, back = _level(line, np.array(convex_hull(as_points(points))), angle, paper)
    return line, affine(1, 0, left, 0, 1, top) @ back


cut_and_place = cut_line


def cut(page: Image.Image, outline: Sequence[Point], baseline: Sequence[Point] = ()) -> Image.Image | None:
    found = cut_line(page, outline, baseline)
    return found[0] if found else None


def _level(
    line: Image.Image, points: NDArray[np.float64], angle: float | None, paper: int
) -> tuple[Image.Image, Affine]:
    """Turn a sloping line, which would otherwise shrink when it is scaled to the network's height."""
    if angle is None:
        angle = slope_of(as_points(points))
        width, height = np.ceil(np.ptp(points @ rotation(angle), axis=0))
        # The shape of a word or two says little about its slope, and turning blurs.
        if width < 4 * height or not 2 <= height < 0.85 * line.height:
            return line, np.eye(3)
    if abs(angle - 90 * round(angle / 90)) < 1:
        angle = 90 * round(angle / 90)
    turn = rotation(angle)
    turned = (points + 0.5) @ turn
    low, high = np.floor(turned.min(0)), np.ceil(turned.max(0))
    x, y = turn @ low
    back = (*turn[0], x, *turn[1], y)
    width, height = np.maximum(high - low, 1).astype(int).tolist()
    level = line.transform(
        (width, height), Image.Transform.AFFINE, back, Image.Resampling.BILINEAR, fillcolor=paper
    )
    return level, affine(*back)
