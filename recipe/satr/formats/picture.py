"""A picture of a page with its lines drawn and numbered, to see what was found and in which order."""

from itertools import cycle

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from satr.formats.page import Line, Page, orientation_of
from satr.image.geometry import Point, angle_of, as_points, rotation

_LONGER_SIDE = 1600
_FINE = 2  # Pillow does not smooth shapes, so they are drawn at this many times their size
# Neighbours differ for colour-blind readers too, and white digits show on each.
_COLOURS = (0, 114, 178), (213, 94, 0), (0, 140, 100), (170, 70, 150)


def draw_lines(page: Page, image: Image.Image) -> Image.Image:
    """In colour, upright, and 1,600 pixels long. A line's number stands at its right end, where it begins."""
    scale = _LONGER_SIDE / max(image.size)
    width, height = (max(round(side * scale), 1) for side in image.size)
    turn = orientation_of(page.lines)
    picture = image.convert("RGB").resize((width, height), Image.Resampling.LANCZOS, reducing_gap=2)
    picture = picture.rotate(-turn, expand=True)
    overlay = Image.new("RGBA", (_FINE * picture.width, _FINE * picture.height))

    def placed(points: tuple[Point, ...]) -> tuple[Point, ...]:
        centred = np.reshape(points, (-1, 2)) / (page.size or image.size) - 0.5
        turned = centred * (width, height) @ rotation(-turn) + np.divide(picture.size, 2)
        return tuple(as_points(_FINE * turned))

    lines = [Line("", outline=placed(line.outline), baseline=placed(line.baseline)) for line in page.lines]
    pen = ImageDraw.Draw(overlay)
    drawn = [(n, line, colour) for (n, line), colour in zip(enumerate(lines, 1), cycle(_COLOURS))]
    drawn = [(number, line, colour) for number, line, colour in drawn if len(line.outline) > 1]
    for _, line, colour in drawn:
        pen.polygon(line.outline, (*colour, 36))
    for _, line, colour in drawn:
        pen.line([*line.outline, line.outline[0]], (*colour, 220), 2 * _FINE, "curve")
        if line.baseline:
            pen.line(line.baseline, (*colour, 150), 2 * _FINE, "curve")
    heights = [np.ptp((line.outline @ rotation(angle_of(line.baseline)))[:, 1]) for _, line, _ in drawn]
    radius = float(np.clip(0.3 * np.median(heights) if heights else 0, 10 * _FINE, 22 * _FINE))
    for number, line, colour in drawn:
        x, y = _beside_start(line, radius).clip(radius, np.subtract(overlay.size, radius)).tolist()
        pen.ellipse((x - radius, y - radius, x + radius, y + radius), colour, "white", _FINE)
        font = ImageFont.load_default(radius * (1.2 if number < 100 else 0.9))
        pen.text((x, y), str(number), "white", font, "mm", stroke_width=1)
    smooth = overlay.reduce(_FINE)
    picture.paste(smooth, mask=smooth)
    return picture


def _beside_start(line: Line, radius: float) -> NDArray[np.float64]:
    turn = rotation(angle_of(line.baseline))
    level = line.outline @ turn
    right = level[:, 0].max()
    end = level[level[:, 0] >= right - 2 * radius, 1]
    return np.asarray(turn @ (right + 1.2 * radius, (end.min() + end.max()) / 2), float)
