"""Cutting lines and words out of a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from satr.image.geometry import (
    Affine,
    Point,
    affine,
    angle_of,
    as_points,
    box,
    convex_hull,
    has_area,
    length_of,
    rotation,
    slope_of,
)

Array = NDArray[np.float64]

# Networks learn slight curves, and read them better than a line that was warped along a rough baseline.
_LEAST_BEND = 0.4  # of the line's height


@dataclass(frozen=True, eq=False)
class Bend:
    """The curve that is taken out of a line, by moving each column up or down."""

    turn: Array  # levels the line
    x: Array  # of the baseline's points, once it is level
    drop: Array  # how far each lies below the straightened baseline

    def restored(self, points: Array) -> Array:
        """Where points [..., axis] of the cut truly lie, once the Affine has put them on the page."""
        return points + np.interp(points @ self.turn[:, 0], self.x, self.drop)[..., None] * self.turn[:, 1]


def bend_of(outline: Sequence[Point], baseline: Sequence[Point]) -> Bend | None:
    """None if `cut_line` leaves the line as it is."""
    if len(baseline) < 3 or not outline:
        return None
    turn = rotation(angle_of(baseline))
    (x, y), down = (baseline @ turn).T, outline @ turn[:, 1]
    if np.any(np.diff(x) < 0):
        return None
    if not 0 < _LEAST_BEND * (np.ptp(down) - np.ptp(y)) < np.ptp(y):
        return None
    return Bend(turn, x, y - np.median(y))


def cut_line(
    page: Image.Image, outline: Sequence[Point], baseline: Sequence[Point] = ()
) -> tuple[Image.Image, Affine] | None:
    """What lies inside `outline`, upright and level, on plain paper, and the way back to the page's pixels.

    None if that is nothing. Without a baseline, the line is taken to be within 60 degrees of upright.
    A line that curves much is straightened too, and then the way back ends with `bend_of(...).restored`.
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
    if bend := bend_of(outline, baseline):
        corner = np.array([left, top], float)
        return _straightened(line, points + corner, corner, bend, paper)
    angle = angle_of(baseline) if length_of(baseline) else None
    line, back = _levelled(line, convex_hull(as_points(points)), angle, paper)
    return line, affine(1, 0, left, 0, 1, top) @ back


cut_and_place = cut_line


def cut(page: Image.Image, outline: Sequence[Point], baseline: Sequence[Point] = ()) -> Image.Image | None:
    found = cut_line(page, outline, baseline)
    return found[0] if found else None


def _levelled(
    line: Image.Image, hull: Sequence[Point], angle: float | None, paper: int
) -> tuple[Image.Image, Affine]:
    """Turn a sloping line, which would otherwise shrink when it is scaled to the network's height."""
    if angle is None:
        angle = slope_of(hull)
        width, height = np.ceil(np.ptp(hull @ rotation(angle), axis=0))
        # The shape of a word or two says little about its slope, and turning blurs.
        if width < 4 * height or not 2 <= height < 0.85 * line.height:
            return line, np.eye(3)
    elif abs(angle - 90 * round(angle / 90)) < 1:
        angle = 90 * round(angle / 90)
    if not angle:
        return line, np.eye(3)
    corners = hull if angle % 90 else box(0, 0, *line.size)  # a quarter turn keeps every pixel as it is
    size, back = _frame(corners @ rotation(angle), rotation(angle))
    entries = back[:2].ravel().tolist()
    return line.transform(
        size, Image.Transform.AFFINE, entries, Image.Resampling.BILINEAR, fillcolor=paper
    ), back


def _straightened(
    line: Image.Image, outline: Array, corner: Array, bend: Bend, paper: int
) -> tuple[Image.Image, Affine]:
    """`line` is the piece of the page that starts at `corner`."""
    edge = np.linspace(outline, np.roll(outline, 1, axis=0), 16).reshape(-1, 2)
    (width, height), back = _frame((2 * edge - bend.restored(edge)) @ bend.turn, bend.turn)
    mesh = []
    for left, right in pairwise([*range(0, width, 16), width]):
        corners = np.array([(left, 0, 1), (left, height, 1), (right, height, 1), (right, 0, 1)]) @ back[:2].T
        mesh.append(((left, 0, right, height), (bend.restored(corners) - corner).ravel().tolist()))
    method, filter = Image.Transform.MESH, Image.Resampling.BILINEAR
    return line.transform((width, height), method, mesh, filter, fillcolor=paper), back


def _frame(turned: Array, turn: Array) -> tuple[tuple[int, int], Affine]:
    """The size of an image that holds the turned points, and the way back from it."""
    x, y = turn @ turned.min(0)
    width, height = np.ceil(np.ptp(turned, axis=0)).clip(1).astype(int).tolist()
    return (width, height), affine(*turn[0], x, *turn[1], y)
