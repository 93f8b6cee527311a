"""Where the lines of a synthetic page go, and the words on each."""

import cmath
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from satr.image.filters import Floats
from satr.layout.axis import Axis, Points
from satr.synth.pages.hands import Hand

Frame = tuple[float, float, float, float]  # left, top, right, bottom


@dataclass(frozen=True, eq=False)
class WrittenLine:
    axis: Axis
    ink: Points
    amounts: Floats  # how much of a pixel each point of ink covers
    along: Floats  # its place on the axis, from 0 to 1


@dataclass(frozen=True)
class Style:
    """A writer's habits. Lengths are in sizes."""

    hands: Sequence[Hand]
    size: float  # in pixels
    pitch: float
    gap: float
    wide_gaps: float  # their share
    stretch: float
    tilt: float  # of each word: in Ruq'ah they run down to the left
    unsteadiness: float
    bend: float
    shade: float
    odd_sizes: float  # the share of lines that are larger or smaller

    @classmethod
    def invent(cls, hands: Sequence[Hand], size: float, random: Random) -> "Style":
        return cls(
            random.choices(hands, k=random.choice([1, 1, 1, 6])),
            size,
            pitch=random.choice(
                [random.uniform(0.68, 1.0), random.uniform(0.85, 1.4), random.uniform(1, 2.4)]
            ),
            gap=random.choice(
                [random.uniform(-0.05, 0.2), random.uniform(0.1, 0.4), random.uniform(0.2, 0.8)]
            ),
            wide_gaps=random.choice([0, 0, 0.03, 0.12]),
            stretch=random.lognormvariate(0, 0.25),
            tilt=random.choice([0, random.uniform(-0.3, 0.05)]),
            unsteadiness=random.uniform(0.2, 1.3),
            bend=random.choice([0, 0.3, 1.2]) * random.gauss(0, 1),
            shade=random.uniform(0.8, 1.25),
            odd_sizes=random.choice([0.02, 0.05, 0.05, 0.6]),
        )


def write_page(
    hands: Sequence[Hand], width: int, height: int, size: float, random: Random
) -> tuple[list[WrittenLine], Style, list[Frame]]:
    """One to three columns, perhaps with notes in a margin, the main style, and a frame for each column."""
    style = Style.invent(hands, size, random)
    left, right, top = (random.choice([0.01, 0.05, 0.2]) * random.random() * width for _ in range(3))
    right, lines = width - right, []
    if random.random() < 0.25 and width > 12 * size:
        margin = random.uniform(2.5, 6) * size
        if random.random() < 0.5:
            lines, left = _notes(hands, left, margin, height, size, random), left + margin + 0.6 * size
        else:
            lines, right = (
                _notes(hands, right - margin, margin, height, size, random),
                right - margin - 0.6 * size,
            )
    columns = random.choice([1, 1, 1, 1, 2, 2, 3]) if right - left > 16 * size else 1
    gutter = random.uniform(1, 3.5) * size
    each = (right - left - gutter * (columns - 1)) / columns
    bottom = height * random.choice([1, 1, 1, random.uniform(0.3, 1)])
    in_step = random.random() < 0.5  # as on ruled paper, or in verse
    frames = []
    for column in range(columns):
        own = (
            style if in_step or not column else Style.invent(hands, size * random.uniform(0.85, 1.15), random)
        )
        corner = complex(left + column * (each + gutter), top + (0 if in_step else random.random() * size))
        lines += _block(own, corner, each, bottom - top, 1, columns > 1, random)
        frames.append(
            (corner.real - 0.3 * size, top - 0.3 * size, corner.real + each + 0.3 * size, bottom + 0.6 * size)
        )
    return lines, style, frames


def _notes(
    hands: Sequence[Hand], left: float, width: float, height: int, size: float, random: Random
) -> list[WrittenLine]:
    """Blocks of smaller writing, one under another, each at an angle of its own."""
    lines: list[WrittenLine] = []
    top = random.uniform(0, 6) * size
    while top < height:
        style = Style.invent(hands, size * random.uniform(0.55, 1), random)
        style = replace(style, pitch=random.uniform(0.75, 1.2), wide_gaps=0, gap=min(style.gap, 0.3), bend=0)
        turn = cmath.rect(
            1, random.choice([0, 0, 1.57, -1.57, random.uniform(-1, 1), random.uniform(-3.2, 3.2)])
        )
        cos, sin = abs(turn.real), abs(turn.imag)
        across = min(random.uniform(1, 5) * style.size, 0.9 * width * (1 - 0.6 * cos) / max(sin, 0.01))
        along = min((width - across * sin) / max(cos, 0.01), random.uniform(5, 16) * size)
        extent = along * sin + across * cos
        corner = complex(left + width / 2, top + extent / 2) - complex(along, across) / 2 * turn
        lines += _block(style, corner, along, across, turn, True, random)
        top += extent + random.uniform(0.7, 7) * size
    return lines


def _block(
    style: Style, corner: complex, width: float, height: float, turn: complex, is_even: bool, random: Random
) -> Iterator[WrittenLine]:
    """Lines under one another, from the block's top left `corner`."""
    size, ragged = style.size, random.choice([0.05, 0.5] if is_even else [0.05, 0.7, 2])
    short = random.choice([0, 0.1] if is_even else [0, 0.15, 0.3, 0.8])
    y, slope, phase = 0.5 * size, random.gauss(0, 0.015), random.uniform(0, 6.3)
    wavelength = random.uniform(25, 70) * size
    while y < height:
        own = (
            style
            if random.random() > style.odd_sizes
            else replace(style, size=size * random.lognormvariate(0.05, 0.28))
        )
        y += max(own.size - size, 0) / 2
        spans = [(random.random() * ragged * size, width - random.random() * 0.4 * ragged * size)]
        if random.random() < short:
            a, b = sorted(random.random() * width for _ in range(2))
            spans = [random.choice([(a, width), (b, width), (a, b), (0, a), (a, a + size)])]
            if b - a > 6 * size and random.random() < 0.3:  # a date and a signature
                spans = [(0, a), (b, width)]
        slope = 0.85 * slope + random.gauss(0, 0.005 * style.unsteadiness * style.pitch**2) * min(
            20 * size / width, 1
        )
        phase += random.gauss(0, 0.12)
        x = np.linspace(0, width, 32)
        course = y + slope * (x - width / 2) + style.bend * size * np.sin(6.3 * x / wavelength + phase)
        course += (
            0.05 * style.unsteadiness * size * np.sin(x / size / random.uniform(1, 3) + random.uniform(0, 6))
        )
        if random.random() < 0.1:  # a line that climbs at its end, as room runs out
            course -= random.uniform(0, 0.35) * style.pitch * size * np.exp(-x / (2 * size))
        for start, end in spans:
            if line := _line(own, start, end, x, course, random):
                axis = Axis(corner + turn * line.axis.points, own.size)
                yield replace(line, axis=axis, ink=corner + turn * line.ink)
        y += style.pitch * max(size, own.size) * random.lognormvariate(0, 0.04 * style.unsteadiness)
        y += size * random.uniform(0.5, 3) * (random.random() < 0.4 * short)


def _line(
    style: Style, start: float, end: float, x: Floats, course: Floats, random: Random
) -> WrittenLine | None:
    """Words from `end` leftwards, along the curve whose height at `x` is `course`."""
    hand, right, misfits = random.choice(style.hands), end, 0
    inks: list[Points] = []
    amounts: list[Floats] = []
    while misfits < 4:
        word = random.choice(hand.words)
        size = style.size * random.lognormvariate(0, 0.06 * style.unsteadiness)
        width = word.width * size * style.stretch
        if right - width < start or (not inks and word.width < 0.4):
            misfits += 1
            continue
        across = word.ink.real * size * style.stretch
        tilt = (style.tilt + random.gauss(0, 0.04 * style.unsteadiness)) / max(word.width / 1.5, 1)
        down = (
            word.ink.imag * size
            + tilt * (across - width / 2)
            + random.gauss(0, 0.04 * style.unsteadiness) * size
        )
        inks.append(right - width + across + 1j * down)
        shade = style.shade * random.uniform(0.85, 1.1)
        amounts.append(word.strength * shade * style.stretch * (size / hand.size) ** 2)
        gap = style.gap * random.lognormvariate(0, 0.4) if word.width > 0.4 else 0.1
        right -= width + size * (random.uniform(1, 4) if random.random() < style.wide_gaps else gap)
    if not inks:
        return None
    ink = np.concatenate(inks)
    first, last = ink.real.min(), ink.real.max()
    places = np.linspace(first, last, max(int(last - first), 2))
    axis = Axis(places + 1j * np.interp(places, x, course), style.size)
    along = (ink.real - first) / max(last - first, 1)
    return WrittenLine(axis, ink + 1j * np.interp(ink.real, x, course), np.concatenate(amounts), along)
