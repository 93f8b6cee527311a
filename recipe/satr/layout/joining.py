"""Telling the gaps inside a line from the gutters between columns."""

import numpy as np

from satr.layout.axis import Axis, Points, unit

_WIDEST_GAP = 4  # in sizes, as are all lengths here
_CHANNEL = 8  # how far up and down a gutter is followed


def joined(axes: list[Axis]) -> list[Axis]:
    """Pieces that go on from one another become one line, unless a gutter runs between them."""
    if len(axes) < 2:
        return axes
    starts, ends = (np.array([axis.points[i] for axis in axes]) for i in (0, -1))
    points = np.concatenate([axis.points for axis in axes])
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
        fits = (gap > -1) & (gap < _WIDEST_GAP) & (step < 0.4 + 0.08 * gap) & (bend < 0.5)
        fits &= np.abs(np.log(sizes / sizes[first])) < 0.5
        fits &= ((starts - starts[first]) / ways).real > 0
        fits &= ((ends - ends[first]) / ways).real > 0
        found += [(abs(gap[n]) + 4 * step[n], first, int(n)) for n in np.flatnonzero(fits)]
    return [(first, second) for _, first, second in sorted(found)]


def _is_gutter(
    left: complex, right: complex, line: Axis, points: Points, ends: Points, starts: Points
) -> bool:
    """Whether a channel that no line crosses runs through the gap, with other lines stopping at it."""
    frame = unit(line.direction) * line.size
    width = ((right - left) / frame).real
    points, ends, starts = ((p - left) / frame for p in (points, ends, starts))
    points = points[(np.abs(points.imag) > 0.45) & (np.abs(points.real - width / 2) < abs(width) + 1)]
    for x in np.linspace(0.2, 0.8, 3) * width:
        crossing = points.imag[np.abs(points.real - x) < 0.1]
        top, bottom = (
            crossing[crossing < 0].max(initial=-_CHANNEL),
            crossing[crossing > 0].min(initial=_CHANNEL),
        )
        on_left = (ends.imag > top) & (ends.imag < bottom) & (ends.real > -1.5) & (ends.real < x)
        on_right = (
            (starts.imag > top) & (starts.imag < bottom) & (starts.real > x) & (starts.real < width + 1.5)
        )
        if on_left.sum() + on_right.sum() >= (2 if width > 1.5 else 3):
            return True
    return False


def _end_to_end(pieces: list[Axis]) -> Axis:
    points = pieces[0].points
    for piece in pieces[1:]:
        beyond = ((piece.points - points[-1]) / piece.direction).real > 0
        points = np.append(points, piece.points[beyond])
    size = np.average([piece.size for piece in pieces], weights=[len(piece.points) for piece in pieces])
    return Axis(points, float(size)).resampled(1)
