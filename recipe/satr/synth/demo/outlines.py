"""The outlines of a word in a font. HarfBuzz shapes it, since Pillow needs a system library for that."""

from functools import cache, lru_cache

import fontpkg
import numpy as np
import uharfbuzz as hb

from satr.script.order import to_scan_order
from satr.synth.glyphs import Contour, glyph_outline

# Each family, with the size at which its letters are about as large as the others'.
FONTS = {
    "Amiri": 1.15,
    "Noto Sans Arabic": 1.0,
    "Noto Kufi Arabic": 0.88,
    "IBM Plex Sans Arabic": 1.0,
    "Cairo": 0.95,
    "Tajawal": 1.0,
}


def fonts_for(text: str) -> list[str]:
    """Those that have all of its characters."""
    return [family for family in FONTS if all(_font(family).get_nominal_glyph(ord(c)) for c in set(text))]


@lru_cache(1 << 13)
def word_outline(family: str, word: str) -> list[Contour]:
    """In ems, with y downwards and the baseline at 0. Draw the contours in this order."""
    font = _font(family)
    buffer = hb.Buffer()
    # In scan order, digits and Latin letters too run from right to left.
    buffer.add_str(to_scan_order(word))
    buffer.direction, buffer.script, buffer.language = "rtl", "Arab", "ar"
    hb.shape(font, buffer)
    scale = np.array([1, -1]) * FONTS[family] / font.face.upem
    contours, x = [], 0
    for glyph, position in zip(buffer.glyph_infos, buffer.glyph_positions, strict=True):
        origin = np.array([x + position.x_offset, position.y_offset])
        contours += [((points + origin) * scale, ink) for points, ink in _glyph(family, glyph.codepoint)]
        x += position.x_advance
    return contours


@cache
def _font(family: str) -> hb.Font:
    return hb.Font(hb.Face(fontpkg.path(family).read_bytes()))


@cache
def _glyph(family: str, glyph: int) -> list[Contour]:
    return glyph_outline(_font(family), glyph)
