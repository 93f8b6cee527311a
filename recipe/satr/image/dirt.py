"""Dirt for training: what cleaning leaves on a line, drawn onto a prepared one."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from satr.image.opening import Pixels

_Levels = NDArray[np.float32]


def soil(line: Pixels, random: np.random.Generator, neighbour: Pixels | None = None) -> Pixels:
    """A copy of a prepared line, of the same shape, with one to three kinds of dirt.

    The tips of other lines and the writing that shows through come from `neighbour`, or from the line itself.
    """
    if min(line.shape) < 8:
        return line.copy()
    other = line if neighbour is None or len(neighbour) != len(line) or not neighbour.size else neighbour
    columns = (np.arange(line.shape[1]) + random.integers(other.shape[1])) % other.shape[1]
    other = other[:, columns]
    soiled = line.astype(np.float32)
    for kind in random.permutation(len(_KINDS))[: random.integers(1, 4)]:
        soiled += _KINDS[kind](other, random) * (1 - soiled / 255)
    return soiled.clip(0, 255).round().astype(np.uint8)


def _specks(other: Pixels, random: np.random.Generator) -> _Levels:
    """Most are smaller or paler than a letter's dot, which the network must not learn to ignore."""
    height, width = other.shape
    dirt = np.zeros((height, width), np.float32)
    count = random.integers(1, 3 + width // 30)
    y, x = random.integers(height - 1, size=count), random.integers(width - 1, size=count)
    level = random.uniform(70, 255, count)
    for down, across in (0, 0), (0, 1), (1, 0), (1, 1):
        dirt[y + down, x + across] = level * random.random(count) ** (down + across)
    return dirt


def _rule(other: Pixels, random: np.random.Generator) -> _Levels:
    """A ruled line or an underline, whole or in pieces."""
    height, width = other.shape
    start, end = random.uniform(0.5, 0.97) + random.normal(0, 0.04, 2)
    rows = height * np.linspace(start, end, width)
    cover = (random.uniform(0.7, 1.4) - abs(np.arange(height)[:, None] - rows)).clip(0, 1)
    pieces = _waves((1, width), int(random.choice([3, 12, 80])), random) > random.uniform(0, 0.7)
    dirt: _Levels = (cover * pieces * random.uniform(40, 230)).astype(np.float32)
    return dirt


def _grid(other: Pixels, random: np.random.Generator) -> _Levels:
    """The faint upright lines of squared paper."""
    height, width = other.shape
    step = random.uniform(0.4, 2) * height
    offsets = (np.arange(width) + random.uniform(0, step)) % step
    cover = (1.2 - abs(offsets - 1.2)).clip(0, 1).astype(np.float32)
    dirt: _Levels = cover * _waves(other.shape, 16, random) * random.uniform(30, 110)
    return dirt


def _tips(other: Pixels, random: np.random.Generator) -> _Levels:
    """Descenders of the line above, and ascenders of the line below."""
    height, width = other.shape
    dirt = np.zeros((height, width), np.float32)
    above, below = random.integers(1, height // 5 + 1, 2)
    dirt[:above], dirt[-below:] = other[-above:], other[:below]
    return dirt * (_waves((1, width), height, random) > 0.4)


def _show_through(other: Pixels, random: np.random.Generator) -> _Levels:
    """The back of the sheet: mirrored, blurred and faint."""
    back = Image.fromarray(np.roll(other[:, ::-1], random.integers(len(other)), 0))
    blurred = back.reduce(2).resize(back.size, Image.Resampling.BILINEAR)
    return np.asarray(blurred, np.float32) * random.uniform(0.1, 0.35)


def _haze(other: Pixels, random: np.random.Generator) -> _Levels:
    return _waves(other.shape, int(random.integers(6, 60)), random) ** 2 * random.uniform(15, 70)


def _grain(other: Pixels, random: np.random.Generator) -> _Levels:
    return _waves(other.shape, int(random.integers(1, 3)), random) ** 3 * random.uniform(15, 70)


def _waves(shape: tuple[int, ...], length: int, random: np.random.Generator) -> _Levels:
    """Noise from 0 to 1 that changes over `length` pixels."""
    height, width = shape
    coarse = random.random((height // length + 1, width // length + 1), np.float32)
    return np.asarray(Image.fromarray(coarse).resize((width, height), Image.Resampling.BILINEAR))


_KINDS = _specks, _rule, _grid, _tips, _show_through, _haze, _grain
