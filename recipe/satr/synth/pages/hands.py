"""Words in one writer's hand, from which any number of lines can be put together."""

from dataclasses import dataclass
from itertools import pairwise
from random import Random

import numpy as np
from PIL import Image, ImageFilter

from satr.image.background import ink_of
from satr.image.filters import Floats
from satr.image.opening import Pixels
from satr.layout.axis import Points, fitted_axis
from satr.synth.demo.drawing import Writer, draw_page
from satr.synth.demo.outlines import fonts_for
from satr.synth.pen import draw_line

# The finder does not read, so it is enough that letters are about as frequent as they are in Arabic.
_LETTERS = "ااااااالللللمممييييووووننننهههرررتتتبببععددسسففككققححججةةأإىشصضطخذثزغظئء"
_VOWEL_MARKS = "\u064e\u064f\u0650\u0651\u0652"


@dataclass(frozen=True, eq=False)
class Word:
    ink: Points  # its pixels, from its left end and from the axis of its line, in sizes
    strength: Floats  # of each, from 0 to 1
    width: float


@dataclass(frozen=True, eq=False)
class Hand:
    words: list[Word]
    size: float  # in the pixels that it was cut from


def pen_hand(random: Random, words: int = 24) -> Hand | None:
    vowelled = random.choice([0, 0, 0, 0.05, 0.6])

    def word() -> str:
        if random.random() < 0.04:
            return "".join(random.choices(random.choice(["٠١٢٣٤٥٦٧٨٩", "0123456789", "abdeghnorst"]), k=3))
        letters = random.choices(_LETTERS, k=random.randint(2, 6))
        marked = (letter + random.choice(_VOWEL_MARKS) * (random.random() < vowelled) for letter in letters)
        return (
            "ال" * (random.random() < 0.25) + "".join(marked) + random.choice("،.") * (random.random() < 0.08)
        )

    text = [word() for _ in range(words)]
    if random.random() < 0.08:  # print, as in a letterhead or a form
        family = random.choice(fonts_for("".join(text)) or ["Amiri"])
        writer = Writer("", family, slant=0, stretch=1, gap=0.3, tremor=0)
        return scanned_hand(draw_page([text], writer, "IUC", random)[0], 200)
    image = draw_line(" ".join(text), random.getrandbits(32))
    if random.random() < 0.15:  # a reed pen
        image = image.filter(ImageFilter.MinFilter(3))
    return _in_words(255 - np.asarray(image))


def scanned_hand(line: Image.Image, height: int = 64) -> Hand | None:
    """From the image of a real line. None if it has too few words."""
    if line.height > height:
        line = line.resize((max(line.width * height // line.height, 1), height), Image.Resampling.BOX)
    ink = ink_of(np.asarray(line))
    return None if ink is None else _in_words(ink)


def _in_words(ink: Pixels) -> Hand | None:
    rows, columns = np.nonzero(ink > 90)
    if len(rows) < 100:
        return None
    axis, _ = fitted_axis(columns + 1j * rows, 1)
    gaps = np.flatnonzero(np.diff(inked := np.unique(columns)) > max(0.1 * axis.size, 3))
    cuts = [inked[0], *inked[gaps + 1], inked[-1] + 1]
    words = []
    for left, right in pairwise(cuts):
        y, x = np.nonzero(ink[:, left:right] > 40)
        middle = axis.points[left - inked[0] + int(x.mean())].imag
        places = (x + 1j * (y - middle)) / axis.size
        words.append(Word(places, ink[y, x + left] / 255, float(places.real.max())))
    return Hand(words, axis.size) if sum(word.width > 0.6 for word in words) >= 3 else None
