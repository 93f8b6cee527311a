"""Reading order: columns from right to left, lines from top to bottom, and notes after the text."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from satr.formats.page import Line, Region
from satr.image.filters import median
from satr.image.geometry import area_of
from satr.layout.axis import Points, unit

_SAME_WAY = 0.85  # the cosine of the angle within which lines are read together
_NOTE_WIDTH = 0.35  # a column that is narrower than this share of the one beside it is a margin
_REGION_GAP = 3  # in heights of a line


@dataclass(frozen=True, eq=False)
class _Upright:
    """A line, on a page that is turned so that it runs from left to right."""

    line: Line
    baseline: Points
    height: float

    @property
    def left(self) -> float:
        return float(self.baseline[0].real)

    @property
    def right(self) -> float:
        return float(self.baseline[-1].real)

    @property
    def y(self) -> float:
        return float(self.baseline.imag.mean())


def in_reading_order(lines: Sequence[Line]) -> list[Region]:
    """Up is as most baselines have it. Lines at other angles follow, each group in its own order."""
    baselines = [_baseline(line) for line in lines]
    spans = np.array([baseline[-1] - baseline[0] for baseline in baselines], complex)
    ways = np.array([unit(span) for span in spans], complex)
    regions, remaining = [], np.arange(len(lines))
    while len(remaining):
        are_alike = (ways[remaining, None] * ways[remaining].conj()).real > _SAME_WAY
        chosen = are_alike[(are_alike @ (np.abs(spans[remaining]) + 1)).argmax()]
        way = unit(spans[remaining[chosen]].sum())
        upright = [_upright(lines[n], baselines[n] / way) for n in remaining[chosen]]
        regions += [region for column in _columns(upright) for region in _regions(_top_down(column))]
        remaining = remaining[~chosen]
    return regions


def _baseline(line: Line) -> Points:
    """One that has none is taken to be level."""
    if len(line.baseline) > 1:
        return np.array([complex(*point) for point in line.baseline])
    points = np.array([complex(*point) for point in line.outline or [(0, 0)]])
    return np.array([complex(x, points.imag.mean()) for x in (points.real.min(), points.real.max())])


def _upright(line: Line, baseline: Points) -> _Upright:
    area = area_of(line.outline)
    return _Upright(line, baseline[baseline.real.argsort()], max(area / max(np.ptp(baseline.real), 1), 1))


def _columns(lines: list[_Upright]) -> list[list[_Upright]]:
    """Cut along the best gutter, and go on with what is above it, on either side of it, and below it."""
    columns, waiting = [], [sorted(lines, key=lambda line: line.y)]
    while waiting:
        if parts := _cut_at_gutter(part := waiting.pop()):
            waiting += reversed(parts)
        elif part:
            columns.append(part)
    return columns


def _cut_at_gutter(lines: list[_Upright]) -> list[list[_Upright]] | None:
    if len(lines) < 4:
        return None
    left, right, y, heights = np.array([(line.left, line.right, line.y, line.height) for line in lines]).T
    height = median(heights)
    slack = np.minimum(0.4 * height, (right - left) / 3)  # a line may reach a little into the next column
    best, most = None, 1.0
    for x in right - slack:
        is_left, is_right = right - slack <= x, left + slack > x
        crossing = np.flatnonzero(~is_left & ~is_right)
        for above, below in pairwise([-1, *crossing, len(lines)]):
            if below - above <= 4:
                continue
            run = np.arange(above + 1, below)
            sides = run[is_right[run]], run[is_left[run]]
            if not (len(sides[0]) and len(sides[1])):
                continue
            # Only lines that have the other side beside them show a gutter.
            top, bottom = max(y[side[0]] for side in sides), min(y[side[-1]] for side in sides)
            beside = sorted(
                np.count_nonzero((y[side] > top - height / 2) & (y[side] < bottom + height / 2))
                for side in sides
            )
            if (score := beside[0] + 0.3 * beside[1] - 1.5) > most and beside[0]:
                best, most = (above + 1, sides, below), score
    if not best:
        return None
    first, sides, last = best
    widths = [right[side].max() - left[side].min() for side in sides]
    in_order = sides[::-1] if widths[0] < _NOTE_WIDTH * widths[1] else sides
    return [lines[:first], *([lines[n] for n in side] for side in in_order), lines[last:]]


def _top_down(lines: list[_Upright]) -> list[_Upright]:
    """Lines slope and bend, so two are compared where they are nearest. A row is read from the right."""
    left, right, heights = np.array([(line.left, line.right, line.height) for line in lines]).T
    overlap_left, overlap_right = np.maximum.outer(left, left), np.minimum.outer(right, right)
    middles = (overlap_left + overlap_right) / 2
    y = np.array(
        [np.interp(x, line.baseline.real, line.baseline.imag) for x, line in zip(middles, lines, strict=True)]
    )
    height = median(heights)
    are_apart = overlap_right - overlap_left < 0.5 * np.minimum(
        height, np.minimum.outer(right - left, right - left)
    )
    share_a_row = are_apart & (np.abs(y - y.T) < 0.55 * height)
    precedes = np.where(share_a_row, np.greater.outer(right, right), ~are_apart & (y < y.T))
    waits_for, order = precedes.sum(0).astype(float), []
    for _ in lines:
        order.append(first := int(waits_for.argmin()))  # the highest of them, since they come sorted
        waits_for -= precedes[first]
        waits_for[first] = np.inf
    return [lines[n] for n in order]


def _regions(column: list[_Upright]) -> list[Region]:
    height = median([line.height for line in column])
    drops = np.diff([line.y for line in column])
    regions = [Region([column[0].line])]
    for line, drop in zip(column[1:], drops, strict=True):
        if drop > max(_REGION_GAP * height, 1.8 * median(drops)):
            regions.append(Region([]))
        regions[-1].lines.append(line.line)
    return regions
