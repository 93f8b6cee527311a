"""Fitting the lines that a file describes to the image of their page."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PIL import Image

from satr.base.errors import SatrError
from satr.formats.page import Line, Page, orientation_of
from satr.image.cutting import cut
from satr.image.geometry import Point, length_of
from satr.image.opening import open_image, opened
from satr.image.outlines import along_baseline, looks_right, spacings
from satr.image.uprightness import uprightness

log = logging.getLogger(__name__)

_UPSIDE_DOWN = -0.3  # about 1 upright line in 50 has less uprightness
_DEFAULT_DPI = 96.5  # programs write 72 or 96 when they do not know


def as_annotated(page: Image.Image, sheet: Page) -> tuple[Image.Image, Point]:
    """The page as the outlines were drawn on it, and its pixels for each of their units, across and down."""
    if sheet.units_per_inch:
        return page, _scale_by_resolution(page, sheet, sheet.units_per_inch)
    if not sheet.size or min(sheet.size) <= 0:
        return page, (1.0, 1.0)
    width, height = sheet.size
    # Some annotation tools ignore the EXIF rotation. The page size that they wrote tells.
    if (page.width - page.height) * (width - height) < 0:
        page = open_image(sheet.image, upright=False)
    return page, (page.width / width, page.height / height)


def _scale_by_resolution(page: Image.Image, sheet: Page, units_per_inch: float) -> Point:
    with opened(sheet.image) as stored:
        dpi = [float(value) for value in stored.info.get("dpi", (0, 0))]
        across, down = (value / units_per_inch for value in dpi[:: 1 if stored.size == page.size else -1])
    points = [point for line in sheet.lines for point in (*line.outline, *line.baseline)]
    reach = max((max(x * across / page.width, y * down / page.height) for x, y in points), default=1)
    if across > 0 < down and (min(dpi) > _DEFAULT_DPI or 0.5 < reach < 1.05):
        return across, down
    cause = "states no resolution, which is needed since its ALTO file has lengths and no page size."
    raise SatrError(sheet.image, cause, "Export the file in pixels, or give its Page a WIDTH and a HEIGHT.")


def lines_in_pixels(page: Image.Image, sheet: Page, scale: Point) -> list[Line]:
    """The lines of a sheet, ready for `cut_line`. The page and the scale are those of `as_annotated`."""
    given = [line.scaled(*scale) for line in sheet.lines]
    lines = _outlined(page, given)
    if turned := _upside_down(page, lines):
        given = [replace(ln, baseline=ln.baseline[::-1]) if n in turned else ln for n, ln in enumerate(given)]
        lines = _outlined(page, given)
    if mended := [old for old, new in zip(given, lines, strict=True) if old.outline not in ((), new.outline)]:
        log.warning(
            f"{mended[0].place}: the outline misses the writing on its baseline, so satr drew another. "
            f"Such lines on this page: {len(mended)}."
        )
    return lines


def _outlined(page: Image.Image, lines: Sequence[Line]) -> list[Line]:
    usable = {n: line for n, line in enumerate(lines) if length_of(line.baseline) >= 2}
    doubtful = {n: line for n, line in usable.items() if not looks_right(page, line.outline, line.baseline)}
    gaps = spacings([line.baseline for line in lines]) if doubtful else []
    outlines = {n: along_baseline(page, line.baseline, gaps[n], line.outline) for n, line in doubtful.items()}
    kept = [n for n, line in usable.items() if outlines.get(n, line.outline) == line.outline]
    wrong = sum(bool(line.outline) for line in usable.values()) - len(kept)
    if wrong > len(kept):  # then the rest are off too, if less plainly
        outlines |= {n: along_baseline(page, lines[n].baseline, gaps[n]) for n in kept}
    return [replace(line, outline=tuple(outlines.get(n, line.outline))) for n, line in enumerate(lines)]


def _upside_down(page: Image.Image, lines: Sequence[Line]) -> set[int]:
    """Where the file leaves it open, the ink decides.

    The lines that run as most do decide for the page, since one program drew all its baselines. The others
    then decide for each direction that they have, and at last each for itself.
    """
    scores = np.zeros(len(lines))
    for n, line in enumerate(lines):
        if line.may_be_upside_down and (piece := cut(page, line.outline, line.baseline)):
            scores[n] = uprightness(piece)
    if not (doubtful := np.flatnonzero(scores)).size:
        return set()
    directions = np.array([orientation_of([lines[n]]) for n in doubtful.tolist()])
    usual = orientation_of(lines)
    odd = [doubtful[directions == direction] for direction in set(directions) - {usual}]
    groups = [*odd, *doubtful[directions != usual, None]]
    signs = np.ones(len(lines))
    for voters, bound in [(doubtful[directions == usual], doubtful), *zip(groups, groups, strict=True)]:
        if scores[voters] @ signs[voters] < _UPSIDE_DOWN * math.sqrt(len(voters)):
            signs[bound] *= -1
    return set(np.flatnonzero(signs < 0).tolist())
