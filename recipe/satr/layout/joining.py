"""Telling the gaps inside a line from the gutters between columns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satr.image.filters import Mask
from satr.layout.axis import Axis, Points
from satr.layout.network import Maps
from satr.layout.tracing import cells_at

# All lengths here are in sizes.
_WIDEST_GAP = 14
_WIDE_GAP = 5
_CHANNEL = 20  # how far up and down a gutter is followed
_NARROWEST_GUTTER = 0.5
_SLACK = 0.3  # how far a line may reach into a gutter
_SCRAP = 3


class _Channel(NamedTuple):
    """It runs up and down from a gap until it meets a line."""

    on_left: int  # how many lines stop at that side of it
    on_right: int
    headroom: float  # to its nearer end

    @property
    def on_both(self) -> int:
        return min(self.on_left, self.on_right)


def without_scraps(axes: list[Axis]) -> list[Axis]:
    """A short core close beside a longer one is part of that line: a raised word, or a row of dots."""
    lengths, kept = np.array([axis.length for axis in axes]), []
    middles = np.array([axis.points.mean() for axis in axes])
    for axis, length, middle in zip(axes, lengths, middles, strict=True):
        may_hold = (
            (lengths > 2 * length) & (np.abs(middles - middle) < lengths) & (length < _SCRAP * axis.size)
        )
        if not any(_lies_along(axis, axes[n]) for n in np.flatnonzero(may_hold)):
            kept.append(axis)
    return kept


def _lies_along(scrap: Axis, line: Axis) -> bool:
    return bool(
        np.abs(scrap.points[:, None] - line.points).min(1).mean()
        < (0.55 if scrap.length > 1.5 * line.size else 0.7) * line.size
    )


def parted(axes: list[Axis], maps: Maps) -> list[Axis]:
    """A core that strays over a gutter, at which the lines around it stop, is cut there."""
    if not (axes := [trimmed for axis in axes if (trimmed := _trimmed(axis, maps))]):
        return axes
    starts, ends = (np.array([axis.points[i] for axis in axes]) for i in (0, -1))
    inked = [_has_ink(axis, maps) for axis in axes]
    points = np.concatenate([axis.points[has_ink] for axis, has_ink in zip(axes, inked, strict=True)])
    gaps = [_gaps(axis, has_ink) for axis, has_ink in zip(axes, inked, strict=True)]
    edges = np.concatenate([axis.points[own] for axis, own in zip(axes, gaps, strict=True)])
    all_ends, all_starts = np.append(ends, edges[:, 0]), np.append(starts, edges[:, 1])

    def crosses_gutter(axis: Axis, left: int, right: int) -> bool:
        gap = axis.points[left], axis.points[right], axis, points
        best = max(_channels(*gap, ends, starts), key=lambda channel: channel.on_both)
        if best.on_both < 2 or best.headroom == _CHANNEL:
            return best.on_both >= 2
        return any(channel.on_both >= 7 for channel in _channels(*gap, all_ends, all_starts))

    pieces = []
    for axis, own in zip(axes, gaps, strict=True):
        first = 0
        for left, right in own:
            if (
                first + axis.size < left
                and right < len(axis.points) - axis.size
                and crosses_gutter(axis, left, right)
            ):
                pieces.append(Axis(axis.points[first : left + 1], axis.size))
                first = right
        pieces.append(Axis(axis.points[first:], axis.size))
    return pieces


def _trimmed(axis: Axis, maps: Maps) -> Axis | None:
    """To its ink. Where the network is unsure whether a line goes on, its core reaches into the gap."""
    places = np.flatnonzero(_has_ink(axis, maps))
    return Axis(axis.points[places[0] : places[-1] + 1], axis.size) if len(places) > 1 else None


def _gaps(axis: Axis, has_ink: Mask) -> NDArray[np.intp]:
    """For each, the last point with ink before it and the first after it."""
    places = np.flatnonzero(has_ink)
    before = np.flatnonzero(np.diff(places) > _NARROWEST_GUTTER * axis.size)
    return np.stack([places[before], places[before + 1]], 1)


def _has_ink(axis: Axis, maps: Maps) -> Mask:
    band = axis.points + np.linspace(-0.3, 0.3, 7)[:, None] * (1j * axis.size * axis.direction)
    return np.asarray(maps.ink[cells_at(band, maps.ink.shape)].max(0) > 0.5)


def joined(axes: list[Axis]) -> list[Axis]:
    """Pieces that go on from one another become one line, unless a gutter runs between them."""
    if len(axes) < 2:
        return axes
    starts, ends = (np.array([axis.points[i] for axis in axes]) for i in (0, -1))
    slacks = [int(_SLACK * axis.size) for axis in axes]
    points = np.concatenate([axis.points[n : -n - 1] for axis, n in zip(axes, slacks, strict=True)])
    following: dict[int, int] = {}
    taken: set[int] = set()
    for first, second in _candidates(axes):
        if first in following or second in taken:
            continue
        longer = max(axes[first], axes[second], key=lambda axis: len(axis.points))
        others = np.delete(ends, [first, second]), np.delete(starts, [first, second])
        if not _is_gutter(ends[first], starts[second], longer, points, *others):
            following[first] = second
            taken.add(second)
    chains = [[first] for first in range(len(axes)) if first not in taken]
    for chain in chains:
        while chain[-1] in following:
            chain.append(following[chain[-1]])
    # Pieces of a ring all follow one another, so that no chain begins there.
    chains += [[piece] for piece in sorted(taken - {piece for chain in chains for piece in chain})]
    return [_end_to_end([axes[piece] for piece in chain]) for chain in chains]


def _candidates(axes: list[Axis]) -> list[tuple[int, int]]:
    """Pairs whose second piece begins about where the first points, the best first."""
    starts, ends = (np.array([axis.points[i] for axis in axes]) for i in (0, -1))
    sizes = np.array([axis.size for axis in axes])
    # The way that each runs over the last few words at an end, whose length is its weight.
    reaches = [min(int(5 * axis.size), len(axis.points) - 1) for axis in axes]
    ways_in = np.array([axis.points[n] for axis, n in zip(axes, reaches, strict=True)]) - starts
    ways_out = ends - np.array([axis.points[-1 - n] for axis, n in zip(axes, reaches, strict=True)])
    found = []
    for first in range(len(axes)):
        ways, size = ways_out[first] + ways_in + 1e-9, (sizes[first] + sizes) / 2
        jumps = (starts - ends[first]) * np.abs(ways) / ways / size
        gap, step, bend = (
            jumps.real,
            np.abs(jumps.imag),
            np.abs(np.angle(ways_in * ways_out[first].conjugate())),
        )
        fits = (gap > -1) & (gap < _WIDEST_GAP) & (step < 0.6 + 0.03 * gap) & (bend < 0.5)
        # A speck far from a line is not its last word.
        fits &= gap < 1 + 5 * np.minimum(np.abs(ways_in), abs(ways_out[first])) / size
        fits &= np.abs(np.log(sizes / sizes[first])) < 0.5
        fits &= ((starts - starts[first]) / ways).real > 0
        fits &= ((ends - ends[first]) / ways).real > 0
        found += [(abs(gap[n]) + 4 * step[n], first, int(n)) for n in np.flatnonzero(fits)]
    return [(first, second) for _, first, second in sorted(found)]


def _is_gutter(
    left: complex, right: complex, line: Axis, points: Points, ends: Points, starts: Points
) -> bool:
    channels = list(_channels(left, right, line, points, ends, starts))
    stopping = max(channel.on_left + channel.on_right for channel in channels)
    if abs(right - left) > _WIDE_GAP * line.size:  # as between two signatures, unless it lies in a paragraph
        return stopping >= 2 or min(channel.headroom for channel in channels) > 3
    # In a paragraph, the gaps between words fall under one another by chance, but in a few lines only.
    return any(c.on_left + c.on_right >= (8 if c.headroom < _CHANNEL else 3) for c in channels)


def _channels(
    left: complex, right: complex, line: Axis, points: Points, ends: Points, starts: Points
) -> Iterator[_Channel]:
    """A few, side by side in one gap. `points`, `ends` and `starts` are those of the other lines."""
    frame = line.direction * line.size
    width = ((right - left) / frame).real
    points, ends, starts = ((p - left) / frame for p in (points, ends, starts))
    points = points[(np.abs(points.imag) > 0.45) & (np.abs(points.real - width / 2) < abs(width) + 1)]
    for x in np.linspace(0.1, 0.9, 5) * width:
        crossing = points.imag[np.abs(points.real - x) < 0.1]
        top, bottom = (
            crossing[crossing < 0].max(initial=-_CHANNEL),
            crossing[crossing > 0].min(initial=_CHANNEL),
        )
        on_left = (ends.imag > top) & (ends.imag < bottom) & (ends.real > -1.5) & (ends.real < x + _SLACK)
        on_right = (
            (starts.imag > top)
            & (starts.imag < bottom)
            & (starts.real > x - _SLACK)
            & (starts.real < width + 1.5)
        )
        yield _Channel(int(on_left.sum()), int(on_right.sum()), min(-top, bottom))


def _end_to_end(pieces: list[Axis]) -> Axis:
    points = pieces[0].points
    for piece in pieces[1:]:
        beyond = ((piece.points - points[-1]) / piece.direction).real > 0
        points = np.append(points, piece.points[beyond])
    size = np.average([piece.size for piece in pieces], weights=[len(piece.points) for piece in pieces])
    return Axis(points, float(size)).resampled(1)
