"""From the points that a pen passes to a scanned image."""

from functools import cache
from random import Random

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFilter

from satr.synth.pen.hand import Hand
from satr.synth.pen.strokes import Points

_PIXELS = 5.4  # for a tenth of an alif's height, before the image is halved
_MARGIN = 14


def inked(points: Points, hand: Hand, random: Random) -> Image.Image:
    """Dark ink on white paper."""
    x, y = (points.real.max() - points.real) * _PIXELS, (points.imag.max() - points.imag) * _PIXELS
    width, height = int(x.max()) + 2 * _MARGIN, int(y.max()) + 2 * _MARGIN
    places = (y.astype(int) + _MARGIN) * width + x.astype(int) + _MARGIN

    # The pressure changes slowly from place to place, and with it the width and the darkness of the line.
    pressure = np.zeros(len(points))
    for spread in 0.15, 0.6:
        direction = complex(random.gauss(0, spread), random.gauss(0, spread))
        pressure += np.sin((points * direction).real + random.uniform(0, 6.3)) / 2
    radii = hand.pen_width * _PIXELS / 2 * (1 + random.uniform(0.05, 0.35) * pressure)
    fading = random.uniform(0.2, 0.7) if random.random() < 0.35 else 0
    shades = (255 * fading * (1 - pressure) / 2).astype(np.uint8)
    flatness, angle = hand.nib, random.randrange(2, 7) if hand.nib < 1 else 0

    if random.random() < 0.25:  # a ballpoint skips, or the scanner loses its faint strokes
        grain = np.sin((points * complex(1.3, 0.9)).real) + np.sin((points * complex(-0.8, 1.7)).real)
        radii[0.6 * grain + pressure < random.uniform(-1.5, -0.8)] = 0

    paper = np.full(height * width, 255, np.uint8)
    sizes = np.clip(np.rint(3 * radii / flatness**0.5), 3, 30).astype(int)
    for size in range(sizes.min(), sizes.max() + 1):
        down, across = _nib(size / 3, flatness, angle * np.pi / 12)
        chosen = (sizes == size) & (radii > 0)
        paper[places[chosen, None] + (down * width + across)] = shades[chosen, None]
    image = Image.fromarray(paper.reshape(height, width)).reduce(2)
    return image.filter(ImageFilter.BoxBlur(random.uniform(0.2, 0.8))) if random.random() < 0.15 else image


@cache
def _nib(radius: float, flatness: float, angle: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows and columns of an ellipse about the origin."""
    down, across = np.mgrid[-10:11, -10:11]
    turned = (across + 1j * down) * np.exp(1j * angle)
    inside = turned.real**2 + (turned.imag / max(flatness, 1 / radius)) ** 2 <= radius**2 + 0.01
    return down[inside], across[inside]
