"""Putting the pieces of a line together. Lengths are in sizes."""

import numpy as np

from satr.layout.axis import Axis, ends_of
from satr.layout.gutters import SLACK, Neighbours

_WIDEST_GAP = 14
_SCRAP = 3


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
    reach = 0.55 if scrap.length > 1.5 * line.size else 0.7
    return bool(np.abs(scrap.points[:, None] - line.points).min(1).mean() < reach * line.size)


def joined(axes: list[Axis]) -> list[Axis]:
    """Pieces that go on from one another become one line, unless a gutter runs between them."""
    if len(axes) < 2:
        return axes
    starts, ends = ends_of(axes)
    slacks = [int(SLACK * axis.size) for axis in axes]
    points = np.concatenate([axis.points[n : -n - 1] for axis, n in zip(axes, slacks, strict=True)])
    following: dict[int, int] = {}
    taken: set[int] = set()
    for first, second in _candidates(axes):
        if first in following or second in taken:
            continue
        longer = max(axes[first], axes[second], key=lambda axis: len(axis.points))
        others = Neighbours(np.delete(starts, [first, second]), np.delete(ends, [first, second]), points)
        if not others.show_gutter(ends[first], starts[second], longer):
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
    starts, ends = ends_of(axes)
    sizes = np.array([axis.size for axis in axes])
    # The way that each runs over the last few words at an end, whose length is its weight.
    reaches = [min(int(5 * axis.size), len(axis.points) - 1) for axis in axes]
    ways_in = np.array([axis.points[n] for axis, n in zip(axes, reaches, strict=True)]) - starts
    ways_out = ends - np.array([axis.points[-1 - n] for axis, n in zip(axes, reaches, strict=True)])
    found = []
    for first in range(len(axes)):
        ways, size = ways_out[first] + ways_in + 1e-9, (sizes[first] + sizes) / 2
        jumps = (starts - ends[first]) * np.abs(ways) / ways / size
        gap, step = jumps.real, np.abs(jumps.imag)
        bend = np.abs(np.angle(ways_in * ways_out[first].conjugate()))
        fits = (gap > -1) & (gap < _WIDEST_GAP) & (step < 0.6 + 0.03 * gap) & (bend < 0.3)
        # A speck far from a line is not its last word.
        fits &= gap < 1 + 5 * np.minimum(np.abs(ways_in), abs(ways_out[first])) / size
        fits &= np.abs(np.log(sizes / sizes[first])) < 0.5
        fits &= ((starts - starts[first]) / ways).real > 0
        fits &= ((ends - ends[first]) / ways).real > 0
        found += [(abs(gap[n]) + 4 * step[n], first, int(n)) for n in np.flatnonzero(fits)]
    return [(first, second) for _, first, second in sorted(found)]


def _end_to_end(pieces: list[Axis]) -> Axis:
    points = pieces[0].points
    for piece in pieces[1:]:
        beyond = ((piece.points - points[-1]) / piece.direction).real > 0
        points = np.append(points, piece.points[beyond])
    size = np.average([piece.size for piece in pieces], weights=[len(piece.points) for piece in pieces])
    return Axis(points, float(size)).resampled(1)
