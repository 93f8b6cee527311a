"""A joined piece of a word as a font sets it, thinned to the line that a pen would take."""

from functools import cache, lru_cache
from pathlib import Path
from random import Random

import fontpkg
import numpy as np
import uharfbuzz as hb
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from scipy import ndimage

from satr.synth.glyphs import glyph_outline
from satr.synth.pen.hand import BODY, Hand
from satr.synth.pen.paths import choose
from satr.synth.pen.strokes import Points, traced

# A font comes more often the closer it is to everyday handwriting.
ARABIC_FONTS = [
    *["ArefRuqaa"] * 5,
    *["PlaypenSansArabic", "Amiri", "UKIJRu"] * 2,
    *["Marhey", "Gulzar", "Noto Sans Arabic", "UKIJQol_Tez", "UKIJQol_Tuz", "UKIJQol_Yantu", "UKIJQolyazma"],
]
LATIN_FONTS = ["PlaypenSansArabic-Latin", "Marhey-Latin"]

_PIXELS = 3.5  # for a tenth of an alif's height
_LARGEST_DOT = 3.0


def has_glyphs(font: str, piece: str) -> bool:
    return all(_font(font).get_nominal_glyph(ord(character)) for character in piece)


def trace(font: str, piece: str, hand: Hand, random: Random) -> Points:
    lines, dots = _skeleton(font, piece)
    heights = [-20, 0, BODY + 1, 30]
    lines = lines.real + 1j * np.interp(lines.imag, heights, [hand.height(y) for y in heights])
    dots = [complex(dot.real, hand.height(dot.imag - 1) + 1) for dot in dots]
    gauss, spread = random.gauss, hand.unsteadiness
    marks, waiting = [], list(dots)
    while waiting:
        first = waiting.pop()
        group = [first, *(dot for dot in waiting if abs(dot - first) < 2.6)][:3]
        waiting = [dot for dot in waiting if dot not in group]
        place = sum(group) / len(group) + complex(hand.dot_shift.real + gauss(0, 0.4 * spread), gauss(0, 0.3))
        shape = choose(["one", "two", "three"][len(group) - 1], hand, random)
        marks += [[place + hand.dot_size * point for point in stroke] for stroke in shape.strokes]
    points = np.concatenate([lines, traced([], marks, hand, random)]) if marks else lines
    for _ in range(2):
        wave = (points * complex(gauss(0, 0.45), gauss(0, 0.35))).real + random.uniform(0, 6.3)
        points = points + spread * complex(gauss(0, 0.25), gauss(0, 0.25)) * np.sin(wave)
    return points


@cache
def _font(name: str) -> hb.Font:
    path = Path(__file__).with_name("fonts") / f"{name}.ttf"
    return hb.Font(hb.Face((path if path.exists() else fontpkg.path(name)).read_bytes()))


@cache
def _scale(name: str) -> float:
    """From the font's units to pixels, such that the letters of all fonts are about as large."""
    font = _font(name)
    sample = "Hl" if name in LATIN_FONTS else "الك"
    top = np.mean([font.get_glyph_extents(font.get_nominal_glyph(ord(c))).y_bearing for c in sample])
    return float((8.5 if name in LATIN_FONTS else 10.5) * _PIXELS / top)


@lru_cache(1 << 13)
def _glyph(name: str, glyph: int) -> tuple[NDArray[np.bool_], int, int] | None:
    """Its pixels, and the column and row of their corner."""
    contours = [(points * _scale(name), ink) for points, ink in glyph_outline(_font(name), glyph)]
    if not contours:
        return None
    everything = np.concatenate([points for points, _ in contours])
    corner = np.floor(everything.min(0))
    image = Image.new("1", tuple(np.ceil(everything.max(0) - corner + 1).astype(int).tolist()))
    pen = ImageDraw.Draw(image)
    for points, is_ink in contours:
        pen.polygon((points - corner).ravel().tolist(), fill=is_ink, outline=1)
    return np.asarray(image), int(corner[0]), int(corner[1])


@lru_cache(1 << 15)
def _skeleton(name: str, piece: str) -> tuple[Points, list[complex]]:
    """The points of its lines, and the middles of its dots."""
    buffer = hb.Buffer()
    buffer.add_str(piece)
    buffer.direction, buffer.script, buffer.language = "rtl", "Arab", "ar"
    hb.shape(_font(name), buffer)
    scale, advance, placed = _scale(name), 0, []
    for info, position in zip(buffer.glyph_infos, buffer.glyph_positions, strict=True):
        if glyph := _glyph(name, info.codepoint):
            x, y = round((advance + position.x_offset) * scale), round(position.y_offset * scale)
            placed.append((glyph[0], glyph[1] + x, glyph[2] + y))
        advance += position.x_advance
    if not placed:
        return np.zeros(0, complex), []
    left, bottom = min(x for _, x, _ in placed) - 1, min(y for _, _, y in placed) - 1
    right, top = max(x + p.shape[1] for p, x, _ in placed), max(y + p.shape[0] for p, _, y in placed)
    ink = np.zeros((top - bottom + 1, right - left + 1), bool)
    for pixels, x, y in placed:
        ink[y - bottom :, x - left :][: pixels.shape[0], : pixels.shape[1]] |= pixels

    dots = []
    parts, _ = ndimage.label(ink)
    for number, (rows, columns) in enumerate(ndimage.find_objects(parts), 1):
        own = parts[rows, columns] == number
        is_compact = max(own.shape) <= min(_LARGEST_DOT * _PIXELS, 1.4 * min(own.shape)) and own.mean() > 0.52
        if is_compact and piece[0].isalpha() and piece[0] not in "ءهة" and not piece.isascii():
            ink[rows, columns] &= ~own
            middle = complex(columns.start + columns.stop - 1, rows.start + rows.stop - 1) / 2
            dots.append(complex(-middle.real - left, middle.imag + bottom) / _PIXELS)
    y, x = np.nonzero(thinned(ink))
    return (-(x + left) + 1j * (y + bottom)).astype(np.complex64) / _PIXELS, dots


def thinned(ink: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Guo and Hall's thinning (1989), of ink that has a margin of paper."""
    flat, width = ink.flatten(), ink.shape[1]
    around = np.array([1, 1 - width, -width, -1 - width, -1, width - 1, width, width + 1])
    left = np.flatnonzero(flat)
    while True:
        before = len(left)
        for removable in _removable():
            gone = removable[np.packbits(flat[left[:, None] + around], bitorder="little")]
            flat[left[gone]], left = False, left[~gone]
        if len(left) == before:
            return flat.reshape(ink.shape)


@cache
def _removable() -> NDArray[np.bool_]:
    """For each of the two passes, and each pattern of a pixel's eight neighbours."""
    n = [(np.arange(256) >> bit % 8) & 1 for bit in range(9)]
    crossings = sum((1 - n[i]) & (n[i + 1] | n[i + 2]) for i in (0, 2, 4, 6))
    pairs = np.array([[n[i + k] | n[i + k + 1] for i in (0, 2, 4, 6)] for k in (0, 1)]).sum(1).min(0)
    is_edge = (crossings == 1) & (pairs >= 2) & (pairs <= 3)
    return np.array([is_edge & (((n[k + 1] | n[k + 2] | (1 - n[(k + 7) % 8])) & n[k]) == 0) for k in (0, 4)])
