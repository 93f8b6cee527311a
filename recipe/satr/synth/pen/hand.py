"""A made-up writer: the habits that stay the same along a line."""

from dataclasses import dataclass, field
from random import Random
from typing import Self

BODY = 3.5  # the height of the low letters

_FONT_SHARE = 0.25


@dataclass(frozen=True)
class Hand:
    """Lengths are in tenths of an alif's height."""

    font: str | None  # whose skeletons this hand follows, in place of the paths of letters.txt
    ruqah: float  # 0 for a hand like Naskh, 1 for one like Ruq'ah
    width: float
    ascent: float  # the scale of what rises above the body of the letters
    descent: float  # and of what hangs below the baseline
    body: float  # and of the teeth and loops between them
    heads: float  # the size of the looped letters, beside the others
    lift: float  # the share of its depth by which a hanging piece is raised
    slant: float
    tilt: float  # how steeply a piece comes down to the baseline
    link: float  # the length of the stroke between two letters
    piece_gap: float
    word_gap: float
    unsteadiness: float
    haste: float  # how much corners and loops are cut
    dot_size: float
    dot_shift: complex
    omission: float  # the share left out of the marks that a reader can do without
    pen_width: float
    nib: float  # its thickness over its width: 1 for a round pen
    habits: dict[str, int] = field(default_factory=dict, compare=False)  # the variant last used of each path

    def height(self, y: float) -> float:
        """Where this hand puts what letters.txt has at `y`."""
        if y < 0:
            return y * self.descent
        return y * self.body if y < BODY else BODY * self.body + (y - BODY) * self.ascent

    @classmethod
    def invent(cls, fonts: list[str], random: Random) -> Self:
        between, around = random.uniform, random.lognormvariate
        ruqah = random.betavariate(0.8, 0.8)
        # A fountain pen goes with Ruq'ah, and with small, close letters.
        is_broad = random.random() < 0.25 * ruqah
        return cls(
            font=random.choice(fonts) if random.random() < _FONT_SHARE else None,
            ruqah=ruqah,
            width=around(0.04, 0.15),
            ascent=around(-0.25 if is_broad else -0.45, 0.28),
            descent=around(-0.18, 0.25),
            body=around(-0.08 if is_broad else 0.05, 0.13),
            heads=around(0.05, 0.16),
            lift=between(0, 1) ** 2 * 0.7,
            slant=random.gauss(-0.03, 0.17),
            tilt=random.gauss(0.02 + 0.09 * ruqah, 0.05),
            link=between(0, 1) ** 2 * 1.8,
            piece_gap=between(0.1, 2.5),
            word_gap=between(0.4, 5),
            unsteadiness=between(0.7, 1.6),
            haste=between(0, 1) ** 1.5 * 0.3,
            dot_size=around(0, 0.2),
            dot_shift=complex(random.gauss(0.3, 0.5), between(-0.3, 1.3)),
            omission=random.choice([0, 0, 0.1, 0.1, 0.3, 0.6]),
            pen_width=between(0.95, 1.45) if is_broad else min(around(-0.36, 0.3), 1.3),
            nib=random.choice([0.45, 0.6, 0.8] if is_broad else [0.6, 0.8, 1, 1, 1, 1, 1]),
        )
