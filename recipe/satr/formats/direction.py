"""Which way up the lines of a PAGE or ALTO file stand, by their baselines and the angles that it states.

Most programs draw a baseline from left to right, whatever the script, but some draw it as Arabic is read.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from satr.formats.page import Line
from satr.image.geometry import Point, angle_of, area_of, as_points, length_of, rotation, slope_of

_UPRIGHT = 60  # degrees; a baseline so near to the stated direction is not doubted
_LEAST_TURN = 10  # a smaller stated one is skew, which the outline and the ink tell better
_TALL = 3  # times its width: an outline that must hold a sideways line


def directed(lines: Sequence[Line], turns: Sequence[float]) -> list[Line]:
    """With baselines in satr's direction. `turns` has the clockwise degrees that put each line upright."""
    # Some programs redraw the baselines of a turned region from the left, so each turn has a vote of its own.
    votes: dict[int, float] = defaultdict(float)
    for line, turn in zip(lines, turns, strict=True):
        if abs(agreement := _agreement(line.baseline, turn)) > math.cos(math.radians(_UPRIGHT)):
            votes[_quarter(turn)] += length_of(line.baseline) * agreement
    is_backwards = sum(votes.values()) < 0

    heights = [_thickness(line.outline) for line in lines if line.outline]
    shortest = _TALL * float(np.median(heights or [0]))

    def direct(line: Line, turn: float) -> Line:
        if not length_of(line.baseline):
            return _with_baseline(line, turn, shortest)
        vote = votes[_quarter(turn)]
        is_reversed = vote < 0 if vote else is_backwards
        baseline = line.baseline[::-1] if is_reversed else line.baseline
        agrees = _agreement(baseline, turn) > math.cos(math.radians(_UPRIGHT))
        # With no turn stated, backward baselines may just as well be those of a page that is upside down.
        is_sure = agrees and (not is_reversed or _quarter(turn) != 0)
        return replace(line, baseline=baseline, may_be_upside_down=not is_sure)

    return list(map(direct, lines, turns))


def _with_baseline(line: Line, turn: float, shortest: float) -> Line:
    """A line that is not upright needs one to tell its angle. It is drawn through the outline.

    A tall outline below the height `shortest` is that of an alif or a digit, and not of a sideways line.
    """
    if not line.outline:
        return replace(line, baseline=())
    width, height = np.ptp(line.outline @ rotation(-turn), axis=0)
    is_tall = bool(height > max(width, shortest) and len(line.text.strip()) != 1)
    if is_tall := is_tall and _aspect(line.outline, slope_of(line.outline, 90 - turn)) > _TALL:
        turn -= 90
    elif abs(math.remainder(turn, 360)) < _LEAST_TURN:
        return replace(line, baseline=())
    angle = slope_of(line.outline, -turn)
    frame = rotation(angle if _aspect(line.outline, angle) > _TALL else -turn)
    (left, top), (right, bottom) = (pick(line.outline @ frame, axis=0) for pick in (np.min, np.max))
    y = top + 0.6 * (bottom - top)
    baseline = as_points([(left, y), (right, y)] @ frame.T)
    return replace(line, baseline=tuple(baseline), may_be_upside_down=is_tall)


def _thickness(outline: Sequence[Point]) -> float:
    """Its area over its length, at whatever angle it lies."""
    return area_of(outline) / max(math.hypot(*np.ptp(outline, axis=0)), 1e-9)


def _aspect(outline: Sequence[Point], angle: float) -> float:
    length, height = np.ptp(outline @ rotation(angle), axis=0)
    return float(length / max(height, 1e-9))


def _agreement(baseline: Sequence[Point], turn: float) -> float:
    return math.cos(math.radians(angle_of(baseline) + turn))


def _quarter(turn: float) -> int:
    return round(turn / 90) % 4
