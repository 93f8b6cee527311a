"""A page in the hand of a made-up writer: a font, slanted, stretched and bent."""

from dataclasses import dataclass
from random import Random
from typing import Self

import numpy as np
from PIL import Image, ImageDraw

from satr.synth.demo.outlines import word_outline
from satr.synth.glyphs import Contour

Box = tuple[int, int, int, int]  # left, top, right, bottom

_EM, _LINE_SPACING, _MARGIN, _PADDING = 40, 84, 70, 4  # pixels
_OVERSAMPLING = 2
_UNSTEADINESS = {"C": 0.6, "N": 1.0, "F": 1.5}  # careful, normal, fast


@dataclass(frozen=True)
class Writer:
    name: str
    family: str
    slant: float
    stretch: float
    gap: float  # between words, in ems
    tremor: float  # in ems

    @classmethod
    def invent(cls, name: str, family: str, random: Random) -> Self:
        between = random.uniform
        return cls(
            name, family, between(-0.2, 0.2), between(0.9, 1.15), between(0.35, 0.55), between(0.02, 0.04)
        )


def draw_page(
    lines: list[list[str]], writer: Writer, conditions: str, random: Random
) -> tuple[Image.Image, list[list[Box]]]:
    """The page and the box of each word. `conditions` is MADCAT's code, such as IUC."""
    tool, paper, speed = list(conditions)
    words = [[_draw_word(word, writer, _UNSTEADINESS[speed], random) for word in line] for line in lines]
    gap = writer.gap * _EM
    width = max(sum(mask.width + 1.2 * gap for mask, _ in line) for line in words)
    size = round(width) + 2 * _MARGIN, (len(lines) - 1) * _LINE_SPACING + 2 * _MARGIN
    shade = random.randint(230, 255)
    ink = random.randint(0, 50) if tool == "I" else random.randint(80, 120)
    page = Image.new("L", size, shade)
    boxes: list[list[Box]] = []
    for number, line in enumerate(words):
        x, y, slope = (
            float(page.width - _MARGIN),
            _MARGIN + number * _LINE_SPACING,
            random.uniform(-1, 1) / 200,
        )
        if paper == "L":
            page.paste(shade - 35, (0, y + 3, page.width, y + 4))
        boxes.append([])
        for mask, ascent in line:
            left, top = round(x - mask.width), round(y - ascent + slope * (x - page.width / 2))
            page.paste(ink + random.randint(0, 25), (left, top), mask)
            # As high as the tall letters at least, so that all lines are cut at about the same scale.
            top, bottom = min(top, y - _EM * 3 // 4), max(top + mask.height, y + _EM // 4)
            boxes[-1].append((left - _PADDING, top - _PADDING, round(x) + _PADDING, bottom + _PADDING))
            x = left - gap * random.uniform(0.8, 1.2)
    return page, boxes


def _draw_word(word: str, writer: Writer, unsteadiness: float, random: Random) -> tuple[Image.Image, float]:
    """Its ink, and how far that reaches above the baseline."""
    contours = _distort(word_outline(writer.family, word), writer, unsteadiness, random)
    everything = np.concatenate([points for points, _ in contours])
    corner = everything.min(0)
    scale = _EM * _OVERSAMPLING
    width, height = np.ceil((everything.max(0) - corner) * scale).astype(int).tolist()
    mask = Image.new("L", (width + 1, height + 1))
    pen = ImageDraw.Draw(mask)
    for points, is_ink in contours:
        pen.polygon(((points - corner) * scale).ravel().tolist(), fill=255 * is_ink)
    return mask.reduce(_OVERSAMPLING), -corner[1] * _EM


def _distort(contours: list[Contour], writer: Writer, unsteadiness: float, random: Random) -> list[Contour]:
    def noise(spread: float) -> float:
        return random.uniform(-spread, spread) * unsteadiness

    points = np.concatenate([points for points, _ in contours])
    points -= points[:, 0].mean(), 0
    waves = np.array([[random.uniform(-7, 7) for _ in range(2)] for _ in range(2)])
    phases = [random.uniform(0, 2 * np.pi) for _ in range(2)]
    points += writer.tremor * unsteadiness * np.sin(points @ waves + phases)
    affine = [[writer.stretch + noise(0.05), noise(0.025)], [noise(0.06) - writer.slant, 1 + noise(0.06)]]
    points = points @ affine + (0, noise(0.03))
    pieces = np.split(points, np.cumsum([len(points) for points, _ in contours[:-1]], dtype=int))
    return [(piece, is_ink) for piece, (_, is_ink) in zip(pieces, contours, strict=True)]
