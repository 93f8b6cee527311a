"""The table of pen paths, letters.txt, and the choice among the variants of each."""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from random import Random
from typing import NamedTuple

from satr.synth.pen.hand import Hand

_CONSTANCY = 0.75  # how often a writer makes a shape as the last time


@dataclass
class Shape:
    """Points are x + iy. A point that comes twice is a corner."""

    strokes: list[list[complex]] = field(default_factory=list)  # from the entry to the exit
    extras: list[list[complex]] = field(default_factory=list)  # added afterwards, as the bar of kaf is
    above: list[complex] = field(default_factory=list)  # where each letter has its dots
    below: list[complex] = field(default_factory=list)

    def join(self, other: "Shape") -> None:
        """Go on with `other` from where the pen is."""
        first, *rest = other.strokes
        shift = self.strokes[-1][-1] - first[0] if self.strokes else 0
        if self.strokes:
            self.strokes[-1] += [point + shift for point in first[1:]]
        else:
            self.strokes.append(list(first))
        self.strokes += [[point + shift for point in stroke] for stroke in rest]
        self.extras += [[point + shift for point in stroke] for stroke in other.extras]
        self.above += [point + shift for point in other.above]
        self.below += [point + shift for point in other.below]


class _Variant(NamedTuple):
    naskh: float
    ruqah: float
    parts: list[Shape | str]  # a name stands for one of its own variants


def has_path(name: str) -> bool:
    return name in _table()


def weight_of(name: str, hand: Hand) -> float:
    return sum(_weights(name, hand)) if has_path(name) else 0.0


def choose(name: str, hand: Hand, random: Random) -> Shape:
    variants = _table()[name]
    if name not in hand.habits or random.random() > _CONSTANCY:
        hand.habits[name] = random.choices(range(len(variants)), _weights(name, hand))[0]
    shape = Shape()
    for part in variants[hand.habits[name]].parts:
        shape.join(choose(part, hand, random) if isinstance(part, str) else part)
    return shape


def _weights(name: str, hand: Hand) -> list[float]:
    return [v.naskh + hand.ruqah * (v.ruqah - v.naskh) + 1e-9 for v in _table()[name]]


@cache
def _table() -> dict[str, list[_Variant]]:
    table: dict[str, list[_Variant]] = {}
    for row in Path(__file__).with_name("letters.txt").read_text("utf-8").splitlines():
        if row and not row.startswith("#"):
            name, naskh, ruqah, *tokens = row.split()
            table.setdefault(name, []).append(_Variant(float(naskh), float(ruqah), _parse(tokens)))
    return table


def _parse(tokens: list[str]) -> list[Shape | str]:
    parts: list[Shape | str] = []
    for token in tokens:
        if token[0].isalpha():
            parts.append(token)
            continue
        if not parts or isinstance(shape := parts[-1], str):
            stroke: list[complex] = []
            parts.append(shape := Shape([stroke]))
        if token in ";+":
            (shape.strokes if token == ";" else shape.extras).append(stroke := [])
        else:
            point = complex(*map(float, token.strip("@_!").split(",")))
            points = {"@": shape.above, "_": shape.below}.get(token[0], stroke)
            points += [point] * (1 + token.endswith("!"))
    return parts
