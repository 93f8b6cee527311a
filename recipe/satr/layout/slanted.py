"""Notes at an angle. The network sees level lines best, so it looks at such notes again, turned."""

import cmath
from dataclasses import fields
from importlib.util import find_spec

import numpy as np
from PIL import Image

from satr.image.filters import window_sums
from satr.image.opening import Pixels
from satr.layout.network import CELL, SIZE, Maps, Network, Values
from satr.layout.view import View

_DEGREES = -45, 45, 90
_SPREAD = SIZE // CELL  # in cells
_AROUND = 3 * _SPREAD // 2
_LEAST_SLANTED = 0.05  # the share of the cells around that must hold slanted writing

if not find_spec("scipy"):  # few pages import it, and a batch should not fail half way
    raise ModuleNotFoundError("No module named 'scipy'", name="scipy")


def with_slanted_notes(maps: Maps, grey: Pixels, network: Network) -> Maps:
    """The maps of `grey`, changed in place where another angle shows the lines more clearly."""
    is_slanted = (maps.ink > 0.5) & (maps.doubled_angle.real < 0.55)
    rows, columns = np.nonzero(window_sums(is_slanted, _AROUND) > _LEAST_SLANTED * (2 * _AROUND + 1) ** 2)
    if len(rows) < 4 * _SPREAD**2:
        return maps
    top, left = max(rows.min() - 2 * _SPREAD, 0), max(columns.min() - 2 * _SPREAD, 0)
    bottom, right = rows.max() + 2 * _SPREAD, columns.max() + 2 * _SPREAD
    part = Image.fromarray(grey[CELL * top : CELL * bottom, CELL * left : CELL * right])
    level = Maps(*(getattr(maps, field.name)[top:bottom, left:right] for field in fields(Maps)))
    looks = [(level, 2 * _clearness(level) + 1e-9)]
    looks += [_turned_look(part, cmath.rect(1, np.radians(degrees)), network) for degrees in _DEGREES]
    total = sum(weight for _, weight in looks)
    for field in fields(Maps):
        getattr(level, field.name)[:] = (
            sum(getattr(look, field.name) * weight for look, weight in looks) / total
        )
    return maps


def _clearness(maps: Maps) -> Values:
    """Far greater where cores are sure and level."""
    from scipy import ndimage  # which takes longer to import than a page takes to read

    sure_and_level = maps.core**2 * (0.6 + 0.4 * maps.doubled_angle.real).clip(0)
    clearness: Values = ndimage.gaussian_filter(sure_and_level, 0.8 * _SPREAD, truncate=2.5) ** 4
    return clearness


def _turned_look(image: Image.Image, direction: complex, network: Network) -> tuple[Maps, Values]:
    """The maps and the clearness of a turned view, turned back."""
    from scipy import ndimage

    view = View.of(image, 1, direction)
    maps = network(np.asarray(view.image))
    y, x = np.ogrid[CELL / 2 : image.height + 0.5 : CELL, CELL / 2 : image.width + 0.5 : CELL]
    places = (x + 1j * y - view.corner) / view.step / CELL
    rows, columns = maps.core.shape
    cells = places.imag.astype(int).clip(0, rows - 1) * columns + places.real.astype(int).clip(0, columns - 1)
    core = ndimage.map_coordinates(maps.core, [places.imag - 0.5, places.real - 0.5], order=1, mode="nearest")
    turn = np.complex64(direction)
    back = Maps(
        core,
        maps.ink.take(cells),
        maps.shift.take(cells) * turn,
        maps.size.take(cells),
        maps.doubled_angle.take(cells) * turn**2,
        maps.direction.take(cells) * turn,
    )
    return back, _clearness(maps).take(cells)
