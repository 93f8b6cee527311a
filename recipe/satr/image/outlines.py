"""Outlines for lines that have only a baseline, or whose own outline misses their writing."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFilter

from satr.image.filters import Mask
from satr.image.geometry import Point, angle_of, as_points, length_of, rotation

Array = NDArray[np.float64]

# A line is looked at in a strip along its baseline, with this many rows for the distance between two lines.
_ROWS = 32
_CORE = slice(_ROWS - 4, _ROWS + 2)
# The least, the usual and the most that a line reaches, as shares of the way to the next baseline.
_ABOVE, _BELOW = (0.3, 0.6, 0.9), (0.15, 0.42, 0.75)
_OVERHANG = 4  # columns beyond each end of the baseline
_PULL = 0.0004  # of a border towards its usual row, against crossing ink of strength 1
_MOST_SEVERED = 0.015  # the share of a line's columns in which its outline may cut through a stroke
_LEAST_COVER = 0.7  # the share of a line's ink that its outline must hold
_MOST_CROSSED = 0.008  # the share of an outline that may run through ink without suspicion


def spacings(baselines: Sequence[Sequence[Point]]) -> list[tuple[float, float]]:
    """For each, the distances to the lines above and below it, kept near to what is usual on the page."""
    ends = _ends(baselines)
    gaps = np.array([_gaps(line, baselines, ends) for line in baselines])
    known = gaps[np.isfinite(gaps)]
    # A few lines may lie far apart, but a line is seldom less than eight heights long.
    by_length = max(*(length_of(line) / 8 for line in baselines), 64)
    usual = min(np.median(known) if len(known) else np.inf, by_length if len(known) < 8 else np.inf)
    return as_points(np.where(np.isfinite(gaps), gaps, 1.25 * usual).clip(0.5 * usual, 1.4 * usual))


def around_baseline(baseline: Sequence[Point], others: Sequence[Sequence[Point]]) -> list[Point]:
    """A plain band along a level baseline, for when there is no image to look at."""
    points = sorted(baseline)
    if len(points) < 2 or points[0][0] == points[-1][0]:
        return []
    spacing = min(*_gaps(points, others, _ends(others)), max((points[-1][0] - points[0][0]) / 8, 64))
    return [(x, y - 0.75 * spacing) for x, y in points] + [(x, y + 0.4 * spacing) for x, y in points[::-1]]


def _ends(baselines: Sequence[Sequence[Point]]) -> Array:
    return np.reshape([(line[0], line[-1]) if line else ((0, 0), (0, 0)) for line in baselines], (-1, 2, 2))


def _gaps(baseline: Sequence[Point], others: Sequence[Sequence[Point]], ends: Array) -> tuple[float, float]:
    if not length_of(baseline):
        return np.inf, np.inf
    turn = rotation(angle_of(baseline))
    own, ends = _from_left(baseline @ turn), ends @ turn
    starts, stops = ends[..., 0].min(1).clip(own[0, 0]), ends[..., 0].max(1).clip(max=own[-1, 0])
    run, rise = np.ptp(ends, axis=1).T
    beside = np.flatnonzero((stops - starts > 0.2 * length_of(baseline)) & (rise < run / 2))
    drops = [-np.inf, np.inf]
    for index in beside[np.argsort(abs(ends[beside, :, 1].mean(1) - own[:, 1].mean()))[:6]]:
        x = np.linspace(starts[index], stops[index], 5)
        below = np.interp(x, *_from_left(others[index] @ turn).T) - np.interp(x, *own.T)
        drops.append(float(np.mean(below)))
    return min(-drop for drop in drops if drop < -4), min(drop for drop in drops if drop > 4)


def looks_right(page: Image.Image, outline: Sequence[Point], baseline: Sequence[Point]) -> bool:
    """Whether it surrounds the baseline and runs through paper. This spares most outlines a closer look."""
    if not outline:
        return False
    turn = rotation(angle_of(baseline))
    level, (x, y) = _from_left(baseline @ turn), (outline @ turn).T
    below = y - np.interp(x, *level.T)
    length, height = length_of(baseline), np.ptp(below)
    shared = min(x.max(), level[-1, 0]) - max(x.min(), level[0, 0])
    if not (
        0.35 * height <= -below.min() <= 0.75 * height and 0.9 * length < shared and length < 40 * height
    ):
        return False
    on_outline, on_baseline = _greys(page, [*outline, outline[0]], 400), _greys(page, baseline, 100)
    threshold = (np.median(on_outline) + on_baseline.min()) / 2
    return bool(np.mean(on_outline < threshold) <= _MOST_CROSSED)


def _greys(page: Image.Image, path: Sequence[Point], count: int) -> Array:
    """At even steps along it."""
    points = np.clip(path, 0, np.subtract(page.size, 1))
    along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
    x, y = (
        np.interp(np.linspace(0, along[-1], count), along, axis).astype(int).tolist() for axis in points.T
    )
    pixels = page.load()
    assert pixels
    return np.array([pixels[place] for place in zip(x, y, strict=True)], float)


def along_baseline(
    page: Image.Image, baseline: Sequence[Point], gaps: tuple[float, float], given: Sequence[Point] = ()
) -> Sequence[Point]:
    """An outline that runs through the paper above and below the line; or `given`, if that will do."""
    strip = _Strip.along(baseline, max(gaps), page.size)
    ink = strip.ink(page)
    soft = np.asarray(Image.fromarray(ink).filter(ImageFilter.GaussianBlur(1.2))) / 255
    above, below = (_ROWS * gap / max(gaps) for gap in gaps)
    top = _ROWS - _border(soft[_ROWS::-1], above, _ABOVE)
    bottom = _ROWS + _border(soft[_ROWS:], below, _BELOW)
    rows = np.arange(len(ink))[:, None]
    if given and _will_do(strip.mask(given), (top <= rows) & (rows <= bottom), ink):
        return given
    columns = np.unique(np.append(np.arange(0, len(top), 3), len(top) - 1))
    upper, lower = strip.to_page(columns, top[columns]), strip.to_page(columns, bottom[columns])
    return as_points(np.vstack([upper, lower[::-1]]))


def _will_do(given: Mask, drawn: Mask, ink: NDArray[np.uint8]) -> bool:
    """Whether the outline of the file is about as good as ours. Both are masks of the strip."""
    # Some files have their "baselines" along the top of the writing, as is the custom for Hebrew.
    if abs(given.any(1).argmax() - _ROWS) <= 4 and ink[_CORE].mean() < 0.6 * ink[given].mean():
        return True
    strokes = np.minimum(ink[1:], ink[:-1]) / 255 / ink.shape[1]
    severed, unavoidable = (strokes[mask[1:] != mask[:-1]].sum() for mask in (given, drawn))
    above, columns = given[:_ROWS].sum(), given[:, _OVERHANG:-_OVERHANG].any(0)
    is_centred = 0.3 * given.sum() <= above <= 0.8 * given.sum() and columns.mean() > 0.9
    # What such an outline leaves out whole may be left out on purpose.
    is_careful = is_centred and severed < unavoidable + _MOST_SEVERED
    least = _LEAST_COVER if is_careful else 0.98 if is_centred else 0.995
    return bool(ink[given & drawn].sum() >= least * ink[drawn].sum())


@dataclass(frozen=True)
class _Strip:
    """The surroundings of a baseline, made small, level and straight."""

    turn: Array
    step: float  # pixels of the page for each of the strip
    x: Array  # of the baseline at each column, in the turned page
    y: Array

    @staticmethod
    def along(baseline: Sequence[Point], spacing: float, size: tuple[int, int]) -> "_Strip":
        turn, reach = rotation(angle_of(baseline)), sum(size)
        level = _from_left(np.clip(baseline, -reach, reach) @ turn)
        step = max(min(spacing, reach) / _ROWS, np.ptp(level[:, 0]) / 4000, 0.1)
        x = np.arange(level[0, 0] - _OVERHANG * step, level[-1, 0] + (_OVERHANG + 1) * step, step)
        return _Strip(turn, step, x, np.interp(x, *level.T))

    def to_page(self, columns: NDArray[np.intp], rows: NDArray[np.intp]) -> Array:
        x, y = np.broadcast_arrays(self.x[columns], self.y[columns] + (rows - _ROWS) * self.step)
        points: Array = np.stack([x, y], -1) @ self.turn.T
        return points

    def ink(self, page: Image.Image) -> NDArray[np.uint8]:
        places = self.to_page(np.arange(len(self.x)), np.arange(2 * _ROWS + 1)[:, None])
        places = places.clip(0, np.subtract(page.size, 1)).astype(int)  # [row, column, axis]
        low, high, factor = places.min((0, 1)), places.max((0, 1)) + 1, max(round(self.step), 1)
        x, y = np.moveaxis((places - low) // factor, -1, 0)
        grey = np.asarray(page.reduce(factor, (*low.tolist(), *high.tolist())))[y, x]
        darkest, paper = np.percentile(grey, [1, 60])
        strength = (paper - grey) / max(paper - darkest, 24)
        ink: NDArray[np.uint8] = (255 * (1.25 * strength - 0.25).clip(0, 1)).astype(np.uint8)
        return ink

    def mask(self, outline: Sequence[Point]) -> Mask:
        corners = np.array([*outline, outline[0]]) @ self.turn
        # A straight edge bends in the strip as the baseline does.
        x, y = np.linspace(corners[:-1], corners[1:], 8, axis=1).reshape(-1, 2).T
        places = np.stack([x - self.x[0], y - np.interp(x, self.x, self.y)], -1) / self.step + (0, _ROWS)
        mask = Image.new("1", (len(self.x), 2 * _ROWS + 1))
        ImageDraw.Draw(mask).polygon(places.clip(-1e4, 1e4).round().ravel().tolist(), fill=1)
        return np.asarray(mask)


def _border(ink: Array, gap: float, reach: tuple[float, float, float]) -> NDArray[np.intp]:
    """The row in each column of the path that crosses the least ink. Rows count away from the baseline."""
    nearest, usual, furthest = (round(share * gap) for share in reach)
    rows = np.arange(nearest, furthest + 1)
    totals = np.pad(ink[rows].T + _PULL * (rows - usual) ** 2, ((0, 0), (1, 1)), constant_values=np.inf)
    for before, column in pairwise(totals):
        column[1:-1] += np.minimum(np.minimum(before[:-2], before[2:]), before[1:-1])
    path = [int(totals[-1].argmin())]
    for column in totals[-2::-1]:
        path.append(path[-1] - 1 + int(column[path[-1] - 1 : path[-1] + 2].argmin()))
    seam: NDArray[np.intp] = np.array(path[::-1]) - 1 + nearest
    return seam


def _from_left(points: Array) -> Array:
    return points[points[:, 0].argsort()]
