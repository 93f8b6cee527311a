"""A line of text in the hand of a made-up writer."""

from collections.abc import Iterator
from functools import lru_cache
from random import Random

import numpy as np
from PIL import Image

from satr.script.joining import Joining, joining_type
from satr.script.order import to_scan_order
from satr.synth.pen import skeletons, strokes
from satr.synth.pen.hand import Hand
from satr.synth.pen.ink import inked
from satr.synth.pen.strokes import Points

_CROSSED_OUT = 0.008  # the share of words that follow a false start
_FALLBACK_FONTS = ["Noto Sans Arabic", "Amiri", "Gulzar"]


def can_draw(text: str) -> bool:
    return bool(text.strip()) and all(_can_draw(piece) for word in text.split() for piece in _pieces(word))


def draw_line(text: str, seed: int | str) -> Image.Image:
    """Normalised `text` in a hand that the seed invents, as a grey image. See `can_draw`."""
    if not can_draw(text):
        raise ValueError(f"no pen path or font has all the characters of {text!r}")
    random = Random(seed)
    hand = Hand.invent(skeletons.ARABIC_FONTS, random)
    placed: list[Points] = []
    end = body_end = 0.0
    for word in _words(text, hand, random):
        size, level = (
            random.lognormvariate(0, 0.07 * hand.unsteadiness),
            random.gauss(0, 0.45 * hand.unsteadiness),
        )
        for number, (is_letter, points) in enumerate(word):
            points = size * points + 1j * level
            gap = hand.piece_gap * random.lognormvariate(0, 0.4) + 0.6 * hand.pen_width
            # Writers often leave a gap before a comma, and none after it, whatever the transcript has.
            if not number or (not is_letter and random.random() < 0.5):
                gap += hand.word_gap * random.lognormvariate(0, 0.4)
            # A tail below the baseline, or the bar of a kaf, may reach under or over the next piece.
            body = points.real[(points.imag > level - 0.8) & (points.imag < level + 6)]
            body = body if len(body) else points.real
            shift = max(body_end + gap - body.min(), end + gap - 2.5 - points.real.min())
            placed.append(points + shift)
            end, body_end = points.real.max() + shift, body.max() + shift
    return inked(_on_the_page(np.concatenate(placed), hand, random), hand, random)


def _words(text: str, hand: Hand, random: Random) -> Iterator[list[tuple[bool, Points]]]:
    """The pieces of each word in scan order, and whether each is letters or digits."""
    for number, word in enumerate(to_scan_order(text).split()):
        if number and random.random() < _CROSSED_OUT:
            yield [(True, _crossed_out(word, hand, random))]
        pieces = [(p[0].isalnum(), _posed(_written(p, hand, random), hand, random)) for p in _pieces(word)]
        if word.startswith("ال") and random.random() < 0.3 * hand.ruqah:  # the article's alif is a low tick
            pieces[0] = True, pieces[0][1] * random.uniform(0.35, 0.7) - 1j * random.uniform(0, 2.5)
        yield pieces


def _crossed_out(word: str, hand: Hand, random: Random) -> Points:
    pieces, end = [], 0.0
    for piece in _pieces(word):
        points = _written(piece, hand, random)
        pieces.append(points + end - points.real.min())
        end = pieces[-1].real.max() + hand.piece_gap
    turns = range(random.choice([2, 3, 4, 6, 9]))
    scribble = [
        complex(end * (k % 2) + random.gauss(0, 1), random.gauss(1.3, 0.2 * len(turns))) for k in turns
    ]
    return np.concatenate([*pieces, strokes.traced([scribble], [], hand, random)])


def _pieces(word: str) -> list[str]:
    """The runs of joined letters, with their marks."""
    pieces: list[str] = []
    joins_on = False
    for character in word:
        kind = joining_type(character)
        if pieces and (kind == Joining.TRANSPARENT or (joins_on and kind != Joining.NONE)):
            pieces[-1] += character
        elif character != "\u200c":
            pieces.append(character)
        if kind != Joining.TRANSPARENT:
            joins_on = kind == Joining.DUAL
    return pieces


@lru_cache(1 << 16)
def _can_draw(piece: str) -> bool:
    fonts = skeletons.LATIN_FONTS + _FALLBACK_FONTS
    return strokes.can_write(piece) or any(skeletons.has_glyphs(font, piece) for font in fonts)


def _written(piece: str, hand: Hand, random: Random) -> Points:
    fonts = [hand.font] if hand.font and piece[0].isalpha() and not piece.isascii() else []
    if not (fonts and skeletons.has_glyphs(fonts[0], piece)):
        if strokes.can_write(piece):
            size = 1 if piece[0].isalnum() or piece == '"' else random.lognormvariate(0, 0.25)
            return size * strokes.write(piece, hand, random)
        fonts = random.sample(skeletons.LATIN_FONTS, 2) + random.sample(_FALLBACK_FONTS, 3)
    font = next(font for font in fonts if skeletons.has_glyphs(font, piece))
    points = skeletons.trace(font, piece, hand, random)
    return points if len(points) else np.zeros(1, complex)


def _posed(points: Points, hand: Hand, random: Random) -> Points:
    """A piece with a size, tilt and height of its own."""
    gauss, spread = random.gauss, hand.unsteadiness
    start, end = points.real.min(), points.real.max()
    x, y = points.real - (start + end) / 2, points.imag - hand.lift * max(min(points.imag.min(), 0), -3.5)
    tilt = (hand.tilt + gauss(0, 0.04 * spread)) / max(1, (end - start) / 18)
    size = 1 + gauss(0, 0.06 * spread)
    across = x * hand.width * (1 + gauss(0, 0.06 * spread)) + gauss(0, 0.05 * spread) * y
    posed: Points = size * (across + 1j * (y - tilt * x)) + 1j * gauss(0, 0.35 * spread)
    return posed


def _on_the_page(points: Points, hand: Hand, random: Random) -> Points:
    """Slanted, on a baseline that wanders as it does on unruled paper."""
    x, y = points.real, points.imag
    for wavelength, height in (random.uniform(200, 600), 2.0), (random.uniform(50, 150), 0.5):
        y = y + random.gauss(0, height) * np.sin(2 * np.pi * x / wavelength + random.uniform(0, 6.3))
    page: Points = x + hand.slant * points.imag + 1j * y
    return page
