"""Telling the gaps inside a line from the gutters between columns. Lengths are in sizes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satr.image.filters import Mask
from satr.layout.axis import Axis, Points, ends_of
from satr.layout.network import Maps
from satr.layout.tracing import cells_at

SLACK = 0.3  # how far a line may reach into a gutter

_NARROWEST = 0.5
_WIDE = 5
_FOLLOWED = 20  # how far up and down from a gap
_RAGGED = 1.5  # a line that stops this far short of a gap still stops at it


class _Channel(NamedTuple):
    """It runs up and down from a gap until it meets a line."""

    on_left: int  # how many lines stop at that side of it
    on_right: int
    headroom: float  # to its nearer end

    @property
    def on_both(self) -> int:
        return min(self.on_left, self.on_right)


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The lines around a gap: where they begin, where they end, and the points that they pass."""

    starts: Points
    ends: Points
    points: Points

    def show_gutter(self, left: complex, right: complex, line: Axis) -> bool:
        """Whether the gap between two pieces should stay open. `line` gives their size and direction."""
        between = (self.points - left) / (line.direction * line.size)
        width = ((right - left) / (line.direction * line.size)).real
        if ((np.abs(between.imag) < 0.45) & (between.real > 0.2) & (between.real < width - 0.2)).any():
            return True  # another line runs through it
        channels = list(self.channels(left, right, line))
        if abs(right - left) > _WIDE * line.size:  # as between two signatures, unless it is in a paragraph
            return any(c.on_left + c.on_right >= 2 for c in channels) or all(c.headroom > 3 for c in channels)
        # In a paragraph, the gaps between words fall under one another by chance, but in a few lines only.
        return any(c.on_left + c.on_right >= (8 if c.headroom < _FOLLOWED else 3) for c in channels)

    def channels(self, left: complex, right: complex, line: Axis) -> Iterator[_Channel]:
        """A few, side by side in one gap."""
        frame = line.direction * line.size
        width = ((right - left) / frame).real
        starts, ends, points = ((p - left) / frame for p in (self.starts, self.ends, self.points))
        starts, ends = starts[starts.real < width + _RAGGED], ends[ends.real > -_RAGGED]
        points = points[(np.abs(points.imag) > 0.45) & (np.abs(points.real - width / 2) < abs(width) + 1)]
        for x in np.linspace(0.1, 0.9, 5) * width:
            crossing = points.imag[np.abs(points.real - x) < 0.1]
            top = crossing[crossing < 0].max(initial=-_FOLLOWED)
            bottom = crossing[crossing > 0].min(initial=_FOLLOWED)
            on_left = (ends.imag > top) & (ends.imag < bottom) & (ends.real < x + SLACK)
            on_right = (starts.imag > top) & (starts.imag < bottom) & (starts.real > x - SLACK)
            yield _Channel(int(on_left.sum()), int(on_right.sum()), min(-top, bottom))


def cut_at_gutters(axes: list[Axis], maps: Maps) -> list[Axis]:
    """Where the network is unsure, a core reaches into a gutter or across it. Each is cut back to its ink."""
    if not (axes := [trimmed for axis in axes if (trimmed := _trimmed(axis, maps))]):
        return axes
    inked = [np.flatnonzero(_has_ink(axis, maps)) for axis in axes]
    gaps = [_gaps(places, axis.size) for axis, places in zip(axes, inked, strict=True)]
    points = np.concatenate([axis.points[places] for axis, places in zip(axes, inked, strict=True)])
    edges = np.concatenate([axis.points[own] for axis, own in zip(axes, gaps, strict=True)])
    lines = Neighbours(*ends_of(axes), points)
    words = replace(
        lines, starts=np.append(lines.starts, edges[:, 1]), ends=np.append(lines.ends, edges[:, 0])
    )

    def crosses_gutter(axis: Axis, left: int, right: int) -> bool:
        gap = axis.points[left], axis.points[right], axis
        best = max(lines.channels(*gap), key=lambda channel: channel.on_both)
        if best.on_both < 2:
            return False
        return best.headroom == _FOLLOWED or any(channel.on_both >= 7 for channel in words.channels(*gap))

    pieces = []
    for axis, own in zip(axes, gaps, strict=True):
        first = 0
        for left, right in own:
            leaves_words = min(left - first, len(axis.points) - right) > axis.size
            if leaves_words and crosses_gutter(axis, left, right):
                pieces.append(Axis(axis.points[first : left + 1], axis.size))
                first = right
        pieces.append(Axis(axis.points[first:], axis.size))
    return pieces


def _trimmed(axis: Axis, maps: Maps) -> Axis | None:
    places = np.flatnonzero(_has_ink(axis, maps))
    return Axis(axis.points[places[0] : places[-1] + 1], axis.size) if len(places) > 1 else None


def _gaps(inked: NDArray[np.intp], size: float) -> NDArray[np.intp]:
    """For each, the last point with ink before it and the first after it."""
    before = np.flatnonzero(np.diff(inked) > _NARROWEST * size)
    return np.stack([inked[before], inked[before + 1]], 1)


def _has_ink(axis: Axis, maps: Maps) -> Mask:
    band = axis.points + np.linspace(-0.3, 0.3, 7)[:, None] * (1j * axis.size * axis.direction)
    return np.asarray(maps.ink[cells_at(band, maps.ink.shape)].max(0) > 0.5)
