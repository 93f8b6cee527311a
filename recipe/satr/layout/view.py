"""Choosing the scale and the angle at which the network looks at a page."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from PIL import Image

from satr.image.filters import weighted_quantile
from satr.layout.axis import Points, unit
from satr.layout.network import CELL, SIZE, Maps, Network

_FIRST_PIXELS = 250_000  # at which the writing of an ordinary page has about the working size
_MOST_PIXELS = 6_000_000
_STRIP_HEIGHT = 96
_MOST_ZOOM = 2.5
_MOST_LOOKS = 4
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
        image = page.resize(size, Image.Resampling.HAMMING, box, reducing_gap=1.5)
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
    maps: Maps

    @property
    def evidence(self) -> float:
        """The length of all its lines, in sizes, or nearly: a core is about a quarter of a size thick."""
        core = self.maps.core > 0.5
        return float((4 * self.maps.core[core] / self.maps.size[core] ** 2).sum())


def best_look(page: Image.Image, network: Network) -> Look | None:
    """One in which the writing has the working size, and most of it is upright. None if there is no writing."""
    most = min(math.sqrt(_MOST_PIXELS / (page.width * page.height)), _MOST_ZOOM)

    def look_at(zoom: float, direction: complex) -> Look:
        return Look(zoom, direction, network(np.asarray(View.of(page, zoom, direction).image)))

    first = min(math.sqrt(_FIRST_PIXELS / (page.width * page.height)), 1)
    if max(page.size) > 4 * min(page.size):
        first = min(_STRIP_HEIGHT / min(page.size), first)
    look = look_at(first, 1)
    if look.evidence < 8:  # perhaps it is far too small to be seen, or too large
        others = [look_at(zoom, 1) for zoom in (min(2.5 * first, most), first / 2.5)]
        look = max(look, *others, key=lambda look: look.evidence)
    for _ in range(_MOST_LOOKS - 1):
        if not look.evidence:
            return None
        size, direction = _main_writing(look.maps)
        zoom = min(look.zoom * SIZE / size, most)
        if direction == 1 and 1 / _TOLERANCE < zoom / look.zoom < _TOLERANCE:
            break
        look = look_at(zoom, look.direction * direction)
    return look


def _main_writing(maps: Maps) -> tuple[float, complex]:
    """Its size in pixels, and its direction, which is exactly a quarter turn if it is near one."""
    core = maps.core > 0.5
    sizes, doubled = maps.size[core].astype(float), maps.doubled_angle[core]
    size = CELL * weighted_quantile(sizes, 1 / sizes, 0.5)
    counts = np.bincount(np.rint(np.angle(doubled) * 6 / np.pi).astype(int) % 12, np.abs(doubled), 12)
    commonest = cmath.rect(1, (2 * counts + np.roll(counts, 1) + np.roll(counts, -1)).argmax() * np.pi / 6)
    main = (doubled / commonest).real > 0.7 * np.abs(doubled)
    direction = unit(complex(doubled[main].sum()) ** 0.5)
    if (maps.direction[core][main].sum() / direction).real < -0.15 * main.sum():
        direction = -direction
    quarter = max((1, 1j, -1, -1j), key=lambda way: (direction / way).real)
    return size, quarter if abs(cmath.phase(direction / quarter)) < _MOST_SLOPE else direction
