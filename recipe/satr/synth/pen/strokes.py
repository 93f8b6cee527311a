"""A joined piece of a word, written along the paths of letters.txt."""

from functools import lru_cache
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satr.script.joining import Joining, joining_type
from satr.synth.pen.hand import Hand
from satr.synth.pen.paths import Shape, choose, has_path, weight_of

Points = NDArray[np.complex128]  # x + iy, with x leftwards and y upwards, in tenths of an alif's height

SPACING = 0.16  # between the points of a stroke

_SKELETONS = {
    "alef": "اأإآٱ",
    "beh": "بتثپٹ",
    "hah": "جحخچ",
    "dal": "دذڈ",
    "reh": "رزژڑ",
    "seen": "سش",
    "sad": "صض",
    "tah": "طظ",
    "ain": "عغ",
    "feh": "فڤ",
    "qaf": "ق",
    "kaf": "ك",
    "gaf": "کگ",
    "lam": "ل",
    "meem": "م",
    "noon": "نں",
    "heh": "هة",
    "waw": "وؤ",
    "yeh": "يىئی",
}
_BEFORE_THE_END = {
    "noon": "beh",
    "yeh": "beh",
    "qaf": "feh",
    "gaf": "kaf",
}  # how these begin or go on a piece
_ABOVE = {
    "one": "خذزضظغفن",
    "two": "تقة",
    "three": "ثشژڤ",
    "hamza": "أؤئ\u0654",
    "madda": "آ\u0653",
    "wasla": "ٱ",
    "small-tah": "ٹڈڑ",
    "bar": "گ",
    "small-alef": "\u0670",
    "fathatan": "\u064b",
    "dammatan": "\u064c",
    "fatha": "\u064e",
    "damma": "\u064f",
    "shadda": "\u0651",
    "sukun": "\u0652",
}
_BELOW = {
    "one": "بج",
    "two": "ي",
    "three": "پچ",
    "hamza": "إ\u0655",
    "fathatan": "\u064d",
    "fatha": "\u0650",
}
# A fast hand may write these with the dots as a flourish at the end.
_DOTTED = {"ن": "dotted-noon", "ت": "dotted-teh", "ش": "dotted-sheen", "ض": "dotted-dad", "ق": "dotted-qaf"}

_LOOPED = {"ain", "feh", "qaf", "meem", "heh", "waw"}

_SKELETON_OF = {letter: name for name, letters in _SKELETONS.items() for letter in letters}
_MARK_OF = {c: (name, side) for side, t in ((1, _ABOVE), (-1, _BELOW)) for name in t for c in t[name]}
_FORMS = {(True, True): "A", (True, False): "B", (False, False): "M", (False, True): "E"}  # first, last


class _Letter(NamedTuple):
    character: str
    skeleton: str
    vowels: str


@lru_cache(1 << 16)
def can_write(piece: str) -> bool:
    letters = _letters(piece)
    if any(vowel not in _MARK_OF for letter in letters for vowel in letter.vowels):
        return False
    return bool(letters) and all(_path_name(letters, i, 1) for i in range(len(letters)))


def write(piece: str, hand: Hand, random: Random) -> Points:
    letters, body, marks = _letters(piece), Shape(), []
    levels, i = [], 0
    while i < len(letters):
        name, count = _next_path(letters, i, hand, random)
        shape = _varied(choose(name, hand, random), hand.heads if name[:-2] in _LOOPED else 1, hand, random)
        if i:
            length = hand.link * random.expovariate(1) + (
                4 * random.random() if random.random() < 0.02 else 0
            )
            if length > 0.3:
                body.join(Shape([[0j, complex(length, random.gauss(0, 0.1 * length))]]))
        shift = body.strokes[-1][-1] - shape.strokes[0][0] if i else 0j
        body.join(shape)
        levels.append(shift.imag)
        for k, letter in enumerate(letters[i : i + count]):
            is_last = i + k == len(letters) - 1
            signs = _own_mark(letter.character, is_last, hand, random) * (not name.startswith("dotted"))
            for stroke in _marks(signs + letter.vowels, shape, k, hand, random):
                marks.append([point + shift for point in stroke])
        i += count
    if len(last := body.strokes[-1]) > 2:  # the pen leaves the paper early or late
        last[-1] += (last[-1] - last[-2]) * random.uniform(-0.6, 0.35)
    points = traced(body.strokes + body.extras, marks, hand, random)
    # Stacked letters come down to the baseline, and do not start from it.
    return points - 0.5j * (levels[-1] + sum(levels) / len(levels))


def _letters(piece: str) -> list[_Letter]:
    letters: list[_Letter] = []
    for character in piece:
        if joining_type(character) != Joining.TRANSPARENT:
            letters.append(_Letter(character, _SKELETON_OF.get(character, f"U+{ord(character):04X}"), ""))
        elif letters:
            letters[-1] = letters[-1]._replace(vowels=letters[-1].vowels + character)
    return letters


def _path_name(letters: list[_Letter], start: int, count: int) -> str | None:
    last = len(letters) - 1
    names = [
        _BEFORE_THE_END.get(letters[i].skeleton, letters[i].skeleton) if i < last else letters[i].skeleton
        for i in range(start, start + count)
    ]
    name = "+".join(names)
    return next(filter(has_path, [f"{name}.{_FORMS[start == 0, start + count > last]}", name]), None)


def _next_path(letters: list[_Letter], i: int, hand: Hand, random: Random) -> tuple[str, int]:
    """The path of the letter at `i`, or of it and the next, and how many letters that is."""
    pair = _path_name(letters, i, 2) if i + 1 < len(letters) else None
    if pair and (pair.startswith("lam+alef") or random.random() * (1 + weight_of(pair, hand)) > 1):
        return pair, 2
    name = _path_name(letters, i, 1)
    assert name
    dotted = f"{_DOTTED.get(letters[i].character)}.{name[-1]}"
    plain = weight_of(name, hand)
    return dotted if random.random() * (plain + weight_of(dotted, hand)) > plain else name, 1


def _varied(shape: Shape, size: float, hand: Hand, random: Random) -> Shape:
    """The shape, a little larger or smaller, slanted, and bent."""
    spread, gauss, height = hand.unsteadiness, random.gauss, hand.height
    size *= 1 + gauss(0, 0.11 * spread)
    wide, high = size * (1 + gauss(0, 0.12 * spread)), size * (1 + gauss(0, 0.1 * spread))
    slant, turn, bend = gauss(0, 0.08 * spread), gauss(0, 0.06 * spread), gauss(0, 0.006 * spread)

    def moved(points: list[complex]) -> list[complex]:
        return [
            complex(wide * p.real + (slant + bend * p.imag) * p.imag, height(high * p.imag) + turn * p.real)
            for p in points
        ]

    strokes, extras = list(map(moved, shape.strokes)), list(map(moved, shape.extras))
    # Dots keep their distance from the letter, however short the hand makes it.
    above = [point + 1.8j for point in moved([point - 1.8j for point in shape.above])]
    return Shape(strokes, extras, above, moved(shape.below))


def _own_mark(character: str, is_last: bool, hand: Hand, random: Random) -> str:
    """The letter, if it has dots or a hamza and this writer puts them in."""
    if character == "ی" and not is_last:
        return "ي"
    if character == "ى" and random.random() < 0.1:
        return "\u0670"
    is_optional = character in "أإ" or (is_last and character == "ي")
    omission = hand.omission if is_optional else hand.omission / (2 if character == "ة" else 14)
    return character if character in _MARK_OF and random.random() > omission else ""


def _marks(signs: str, shape: Shape, letter: int, hand: Hand, random: Random) -> list[list[complex]]:
    """The strokes of the dots and vowels of one letter of `shape`, each further out than the last."""
    if not signs:
        return []
    points = [point for stroke in shape.strokes for point in stroke]
    middle = complex(sum(p.real for p in points) / len(points), max(p.imag for p in points) + 2)
    above = shape.above[letter] if letter < len(shape.above) else middle
    lowest = min((p.imag for p in points if abs(p.real - above.real) < 2.5), default=0)
    places = {1: above, -1: shape.below[0] if shape.below else complex(above.real, min(lowest, 0) - 1.9)}
    strokes = []
    for sign in signs:
        name, side = _MARK_OF[sign]
        is_inside = side < 0 and shape.below
        stray = complex(random.gauss(0, 0.55), random.gauss(0, 0.4)) * hand.unsteadiness
        shift = complex(hand.dot_shift.real, side * hand.dot_shift.imag) + stray
        place = (
            places[side] + shift * (0.3 if is_inside else 1) - (0.9j if (name, side) == ("hamza", -1) else 0)
        )
        scale = hand.dot_size * complex(random.gauss(1, 0.15), random.gauss(0, 0.17))
        for stroke in choose(name, hand, random).strokes:
            turned = [p.conjugate() for p in stroke] if (name, side) == ("three", -1) else stroke
            strokes.append([place + scale * point for point in turned])
        places[side] += 2.5j * side
    return strokes


def traced(body: list[list[complex]], marks: list[list[complex]], hand: Hand, random: Random) -> Points:
    """Points close together along Catmull-Rom splines, after each knot has strayed a little."""
    spans: list[tuple[complex, ...]] = []
    for number, stroke in enumerate(body + marks):
        spread = hand.unsteadiness * (0.17 if number < len(body) else 0.08)
        knots: list[complex] = []
        stray = 0j
        for i, point in enumerate(stroke):
            if i and point == stroke[i - 1]:
                knots.append(knots[-1])
                continue
            if 0 < i < len(stroke) - 1:
                pull = (stroke[i - 1] + stroke[i + 1]) / 2 - point
                point += hand.haste * pull / max(abs(pull) / 1.5, 1)
            stray = 0.6 * stray + complex(random.gauss(0, spread), random.gauss(0, spread))
            knots.append(point + stray)
        knots = [knots[0], *knots, knots[-1]]
        spans += zip(knots, knots[1:], knots[2:], knots[3:], strict=False)
    before, start, end, after = np.array(spans).T
    chord = end - start
    length = abs(chord)
    # A tangent is no longer than its span, or a short span beside a long one would overshoot.
    leaving, arriving = (
        (t := d / 2) * np.minimum(1, 1.2 * length / (abs(t) + 1e-9)) for d in (end - before, after - start)
    )
    counts = (length / SPACING).astype(int) + 1
    span = np.repeat(np.arange(len(counts)), counts)
    u = (np.arange(len(span)) - (counts.cumsum() - counts)[span] + 0.5) / counts[span]
    square, cube = 3 * chord - 2 * leaving - arriving, leaving + arriving - 2 * chord
    points: Points = start[span] + u * (leaving[span] + u * (square[span] + u * cube[span]))
    return points
