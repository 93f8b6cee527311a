"""Choosing the scale and the angle at which the network looks at a page."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PIL import Image

from satr.image._native import weighted_quantile
from satr.image.components import labelled
from satr.image.filters import Floats, Mask
from satr.image.opening import Pixels
from satr.layout.axis import Points, unit
from satr.layout.network import CELL, CORE_WIDTH, SIZE, Maps, Network

_FIRST_PIXELS = 250_000  # at which the writing of an ordinary page has about the working size
_MOST_PIXELS = 6_000_000
_STRIP_HEIGHT = 96
_MOST_ZOOM = 2.5
_MOST_LOOKS = 4
_LONG = 4  # in sizes: a core of this length is a line
_CLEAR, _SURE = 0.4, 0.6
_TOLERANCE = 1.15  # writing within this factor of the working size needs no further look
_MOST_SLOPE = math.radians(12)


@dataclass(frozen=True, eq=False)
class View:
    """A page, scaled and turned. The middle of its top left pixel is at 0."""

    image: Image.Image
    corner: complex  # its top left one, on the page
    step: complex  # on the page, for a pixel to the right

    @classmethod
    def of(cls, page: Image.Image, zoom: float, direction: complex) -> "View":
        """What runs in `direction` on the page runs to the right in the view."""
        size = max(round(page.width * zoom), 1), max(round(page.height * zoom), 1)
        # Where rounding would stretch the page, a sliver of it is left out.
        box = 0, 0, min(size[0] / zoom, page.width), min(size[1] / zoom, page.height)
        image = page.resize(size, Image.Resampling.BILINEAR, box, reducing_gap=1.5)
        if direction == 1:
            return cls(image, 0, 1 / zoom)
        paper = int(np.median(np.asarray(image)[::8, ::8]))
        degrees = round(math.degrees(cmath.phase(direction)), 6)
        turned = image.rotate(degrees, Image.Resampling.BILINEAR, expand=True, fillcolor=paper)
        return cls(turned, (complex(*size) - direction * complex(*turned.size)) / 2 / zoom, direction / zoom)

    def on_page(self, points: Points) -> Points:
        return self.corner + self.step * (points + (0.5 + 0.5j)) - (0.5 + 0.5j)


@dataclass(frozen=True, eq=False)
class Look:
    zoom: float
    direction: complex
    grey: Pixels
    maps: Maps

    @cached_property
    def weights(self) -> Floats:
        """How much each cell of a core tells of the page. Dirt, and writing that is far too large to be seen
        whole, give cores that are short or unsure."""
        labels = labelled(self.cores)[self.cores]
        sure, sizes = self.maps.core[self.cores].astype(float), self.maps.size[self.cores]
        lengths = np.bincount(labels, 1 / (CORE_WIDTH * sizes**2))  # in sizes
        weights: Floats = (lengths[labels] / _LONG).clip(0, 1) ** 2 * (2 * sure - 1)
        return weights

    @cached_property
    def cores(self) -> Mask:
        return self.maps.core > 0.5

    @property
    def clarity(self) -> float:
        """From 0 to 1. A page of plain lines has over a half."""
        return float(self.weights.sum() / (len(self.weights) + _LONG * CORE_WIDTH * (SIZE / CELL) ** 2))

    @property
    def is_texture(self) -> bool:
        """Whether it is full of cores that make no lines, as noise is."""
        return len(self.weights) > 3000 and self.clarity < 0.12

    @property
    def evidence(self) -> float:
        """The area of the page that it explains, and how well."""
        return float(self.weights.sum()) / self.zoom**2 * self.clarity


def best_look(page: Image.Image, network: Network) -> Look | None:
    """One in which the writing has the working size and is mostly upright. None if there is no writing."""
    most = min(math.sqrt(_MOST_PIXELS / (page.width * page.height)), _MOST_ZOOM)

    def look_at(zoom: float, direction: complex) -> Look:
        grey = np.asarray(View.of(page, zoom, direction).image)
        return Look(zoom, direction, grey, network(grey))

    first = min(math.sqrt(_FIRST_PIXELS / (page.width * page.height)), 1)
    if max(page.size) > 4 * min(page.size):
        first = min(_STRIP_HEIGHT / min(page.size), first)
    look = look_at(first, 1)
    if look.clarity < _CLEAR:  # perhaps the writing is far too small to be seen, or too large
        others = [look_at(zoom, 1) for zoom in (min(2.5 * first, most), first / 2.5, first / 6)]
        look = max(look, *others, key=lambda look: look.evidence)
    for _ in range(_MOST_LOOKS - 1):
        if not look.evidence:
            return None
        size, direction = _main_writing(look)
        zoom = min(look.zoom * SIZE / size, most)
        if direction == 1 and 1 / _TOLERANCE < zoom / look.zoom < _TOLERANCE:
            break
        look = look_at(zoom, look.direction * direction)
        if look.is_texture:
            return None
    if 0 < look.clarity < _SURE:  # a thin, loose hand is taken for a smaller one
        look = max(look, look_at(0.75 * look.zoom, look.direction), key=lambda look: look.clarity)
    return look


def _main_writing(look: Look) -> tuple[float, complex]:
    """Its size in pixels, and its direction, which is exactly a quarter turn if it is near one."""
    sizes = look.maps.size[look.cores].astype(float)
    weights = look.weights / sizes  # so that lines count by their length, however thick their cores are
    doubled = look.maps.doubled_angle[look.cores] * weights
    counts = np.bincount(np.rint(np.angle(doubled) * 6 / np.pi).astype(int) % 12, np.abs(doubled), 12)
    commonest = cmath.rect(1, (2 * counts + np.roll(counts, 1) + np.roll(counts, -1)).argmax() * np.pi / 6)
    main = (doubled / commonest).real > 0.7 * np.abs(doubled)
    direction = unit(complex(doubled[main].sum()) ** 0.5)
    if (look.maps.direction[look.cores][main] @ weights[main] / direction).real < -0.15 * weights[main].sum():
        direction = -direction
    quarter = max((1, 1j, -1, -1j), key=lambda way: (direction / way).real)
    is_square = abs(cmath.phase(direction / quarter)) < _MOST_SLOPE
    return CELL * weighted_quantile(sizes, weights, 0.5), quarter if is_square else direction
