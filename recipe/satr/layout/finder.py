"""The line finder."""

from pathlib import Path

import numpy as np
from PIL import Image

from satr.formats.page import Line, Region
from satr.image.geometry import Point, has_area
from satr.layout.axis import Axis, Points
from satr.layout.gutters import cut_at_gutters
from satr.layout.joining import joined, without_scraps
from satr.layout.network import SHIPPED, Network
from satr.layout.order import in_reading_order
from satr.layout.outlines import outline_and_baseline
from satr.layout.ownership import DETAIL, PIXELS_IN_A_CELL, owned_ink
from satr.layout.slanted import with_slanted_notes
from satr.layout.tracing import facing_up, is_sure, trace_axes
from satr.layout.view import View, best_look


class LineFinder:
    """It keeps nothing from one page to the next, so threads may share it."""

    def __init__(self, directory: Path | None = None) -> None:
        """`directory` is one that `satr train-finder` wrote. Without one, the shipped finder is used."""
        self._network = Network.load(directory or SHIPPED)

    def find(self, page: Image.Image) -> list[Region]:
        """The lines of a grey image in reading order, each with an outline and a baseline, and no text."""
        if not (look := best_look(page, self._network)):
            return []
        maps = with_slanted_notes(look.maps, look.grey, self._network)
        axes = joined(cut_at_gutters(facing_up(trace_axes(maps), maps), maps))
        if not (axes := without_scraps([axis for axis in axes if is_sure(axis, maps)])):
            return []
        view = View.of(page, DETAIL * look.zoom, look.direction)
        ink = owned_ink(np.asarray(view.image), maps, axes)

        def on_page(points: Points) -> tuple[Point, ...]:
            points = view.on_page(points)
            x, y = np.rint(points.real).clip(0, page.width - 1), np.rint(points.imag).clip(0, page.height - 1)
            return tuple(zip(x.tolist(), y.tolist(), strict=True))

        lines = []
        for number, axis in enumerate(axes):
            points = (axis.points + (0.5 + 0.5j)) * PIXELS_IN_A_CELL - (0.5 + 0.5j)
            if found := outline_and_baseline(Axis(points, axis.size * PIXELS_IN_A_CELL), number, ink):
                lines.append(Line("", outline=on_page(found[0]), baseline=on_page(found[1])))
        return in_reading_order([line for line in lines if has_area(line.outline)])
